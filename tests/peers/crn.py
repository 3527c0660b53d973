"""Runs the `crn` that CRN names, or else the debug build."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

BINARY = Path(os.environ.get("CRN", Path(__file__).parents[2] / "target/debug/crn")).absolute()
# Far beyond any honest run: it only turns a hang into a failure.
HANG_S = 300

Line = dict[str, Any]


def run(*arguments: object, stdin: bytes = b"") -> list[Line]:
    """The JSON Lines of a command that must succeed."""
    command = [str(word) for word in (BINARY, *arguments, "--json")]
    done = subprocess.run(command, input=stdin, capture_output=True, timeout=HANG_S, check=False)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(command)} exits with {done.returncode}: {done.stderr.decode()}")
    return [json.loads(line) for line in done.stdout.splitlines()]


def payloads(lines: list[Line]) -> list[tuple[int, bytes]]:
    """Each packet's device and payload, sorted."""
    return sorted((line["device"], bytes.fromhex(line["payload"])) for line in lines if line["type"] == "packet")
