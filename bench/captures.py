"""Makes raw captures of back-to-back epochs with `crn run`, on `lab` at 10 dB."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

SAMPLE_RATE = 2e6
SLOT_SAMPLES = 10_000
# Noise before the first slot, so that the grid has to be found.
LEAD_SAMPLES = 3217
# The rms of each component, which leaves room for peaks in 16 bits.
RMS_STEPS = 3000

Packet = tuple[int, int, int, str]


@dataclass
class Capture:
    path: Path
    flags: list[str]
    samples: int
    packets: set[Packet]


def packets_in(report: str) -> list[Packet]:
    lines = map(json.loads, report.splitlines())
    return [(line["device"], line["boot"], line["seq"], line["payload"]) for line in lines if line["type"] == "packet"]


def record(folder: Path, senders: int, lanes: int, runs: int, packets_a_run: int) -> Capture:
    """Joins several runs, each with its own draw of powers, delays and carriers. Every device is in every epoch."""
    flags = f"--policy informed --kappa 32 --lanes {lanes}".split()
    capture = Capture(folder / f"senders-{senders}-lanes-{lanes}.cs16", flags, 0, set())
    scale = 0.0
    with capture.path.open("wb") as file:
        for seed in range(1, runs + 1):
            load = f"--channel lab --snr-db 10 --devices {senders} --packets {packets_a_run} --seed {seed}".split()
            command = [str(folder / "crn"), "run", *load, *flags, "--json", "--force", "--record", str(folder / "run")]
            report = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            lines = [json.loads(line) for line in report.splitlines()]
            busy = [line for line in lines if line["type"] == "epoch" and line["kind"] != "silent"]
            if any(epoch["size"] != senders for epoch in busy) or lines[-1]["corrupt"]:
                raise SystemExit(f"bench: not every epoch delivered {senders} packets in: {' '.join(command)}")
            capture.packets.update(packets_in(report))

            # Silent slots are cheap to decode, so those that open a run are cut. Whole rounds keep the lanes in step.
            first = min(epoch["start"] for epoch in busy) // lanes * lanes * SLOT_SAMPLES
            heard = np.fromfile(folder / "run/base.sigmf-data", "<f4").reshape(-1, 2)
            heard = np.pad(heard, ((0, -len(heard) % (lanes * SLOT_SAMPLES)), (0, 0)))
            heard = heard[max(first - LEAD_SAMPLES, 0) if seed == 1 else first :]
            scale = scale or RMS_STEPS / float(heard.std())
            file.write(np.rint(heard * scale).clip(-32767, 32767).astype("<i2").tobytes())
            capture.samples += len(heard)
    return capture
