"""The tutorial's and the guides' commands run as they stand. Those for radios and Python have tests beside theirs."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from crn import BINARY

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def follow(page, folder):
    """What each block prints."""
    options = {"cwd": folder, "env": os.environ | {"PATH": f"{BINARY.parent}:{os.environ['PATH']}"}, "text": True}
    return [
        subprocess.check_output(["bash", "-eo", "pipefail", "-c", block], **options) for block in blocks(page, "sh")
    ]


def throughputs(printed):
    return [float(figure) for figure in re.findall(r"([\d.]+) packets a slot", printed)]


def test_the_tutorial_gives_what_it_says(tmp_path):
    alone, collision, network, others, replay = follow("tutorial.md", tmp_path)
    assert "hello from 3" in alone and collision.endswith("hello from 3hello from 9")
    assert throughputs(network) == pytest.approx([0.7], abs=0.05)
    wider, early, aloha = throughputs(others)
    assert 0.9 < wider < 1 < aloha and early == pytest.approx(3, abs=0.4)
    assert "500 packets" in replay and (tmp_path / "sum.html").exists()


def test_a_recording_decodes_as_the_guide_says(tmp_path):
    _, piped = follow("how-to/decode-a-recording.md", tmp_path)
    assert len(list((tmp_path / "payloads").iterdir())) == 20 and "20 packets" in piped
    assert (tmp_path / "packets.jsonl").read_text().count('"type":"packet"') == 40


def test_a_sweep_runs_as_the_guide_says(tmp_path):
    follow("how-to/sweep.md", tmp_path)
    assert len((tmp_path / "merged.csv").read_text().splitlines()) == 1 + 5 * 6


@pytest.mark.parametrize("page", ["how-to/testbed.md", "reference/virtual-radios.md"])
def test_commands_for_radios_name_only_flags_and_profiles_that_exist(page):
    commands = re.findall(r"\bcrn (\w+) (.*)", "".join(blocks(page, "text")))
    assert len(commands) > 3
    for command, rest in commands:
        words, usage = shlex.split(rest), subprocess.check_output([BINARY, command, "--help"], text=True)
        assert all(re.search(rf" {word}\s", usage) for word in words if word.startswith("--")), rest
        assert all((ROOT / word).exists() for word in words if word.endswith(".toml")), rest
