"""The Python example reads what `crn` writes."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import crn

EXAMPLE = Path(__file__).parents[2] / "examples/read_run.py"


def test_power_grows_with_the_senders(tmp_path):
    lines = crn.run("run", "--packets", 60, "--channel", "ideal", "--snr-db", 10, "--record", tmp_path)
    (tmp_path / "run.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    command = [sys.executable, EXAMPLE, tmp_path / "run.jsonl", tmp_path / "base.sigmf-meta"]
    headline, _, *rows = subprocess.check_output(command, text=True, timeout=crn.HANG_S).splitlines()
    assert headline.startswith(f"60 packets, {60 * 256} bytes")

    senders, epochs, dbfs = np.loadtxt(rows, unpack=True)
    assert epochs.sum() == sum(line["type"] == "epoch" for line in lines)
    assert senders[0] == 0 and len(senders) > 3
    # At two samples a symbol, an Es/N0 of 10 dB puts each sender at five times the noise.
    np.testing.assert_allclose(dbfs - dbfs[0], 10 * np.log10(1 + 5 * senders), atol=0.6)
