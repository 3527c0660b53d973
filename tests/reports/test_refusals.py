"""A report that should not be written is refused before anything runs."""

import subprocess
from pathlib import Path

import pytest

import crn

COMMANDS = ["run", "sim", "sweep grid.toml", "decode zeros.cf32", "base --radio file:zeros.cf32"]


@pytest.fixture(autouse=True)
def _files(_own_folder):
    Path("grid.toml").write_text('command = "sim"\n')
    Path("nested.toml").write_text('command = "sim"\nreport = "a.html"\n')
    Path("zeros.cf32").write_bytes(bytes(80_000))
    Path("old.html").write_text("kappa = 8\n")
    Path("alias.html").hardlink_to("zeros.cf32")


def refusal(command):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = subprocess.run([crn.BINARY, *command.split(), "--json"], capture_output=True, text=True, timeout=crn.HANG_S)
    assert (done.returncode, done.stdout) == (2, "")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    return done.stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command(command):
    assert "--force" in refusal(f"{command} --report old.html")
    assert "no folder" in refusal(f"{command} --report missing/a.html")
    assert ".html" in refusal(f"{command} --report a.txt")
    assert "an input" in refusal(f"{command} --config old.html --report ./old.html --force")


@pytest.mark.parametrize("command", COMMANDS[3:])
def test_a_capture_under_another_name(command):
    assert "an input" in refusal(f"{command} --report alias.html --force")


def test_what_makes_no_single_page():
    assert "one capture" in refusal("decode zeros.cf32 zeros.cf32 --report a.html")
    assert "remove report" in refusal("sweep nested.toml")
    assert "--shard" in refusal("sweep grid.toml --shard 1/2 --out 1.journal --report a.html")
