"""Reads crn's JSON Lines and its SigMF recording, and prints the power heard in epochs of each size.

    crn run --record heard --json > run.jsonl
    python examples/read_run.py run.jsonl heard/base.sigmf-meta

It needs numpy and sigmf.
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path

import numpy as np
import sigmf

SLOT_SECONDS = 0.005


def slot_power(recording: sigmf.SigMFFile, slot: int) -> float:
    """The mean of |x|² over one slot, with full scale at 1."""
    count = round(recording.sample_rate * SLOT_SECONDS)
    first_slot, offset = (recording.get_global_field(f"crn:{key}", 0) for key in ("first_slot", "slot_offset"))
    samples = recording.read_samples(offset + (slot - first_slot) * count, count)
    return float(np.mean(np.abs(samples) ** 2))


def main(lines: Path, meta: Path) -> None:
    recording = sigmf.fromfile(meta)
    powers: dict[int, list[float]] = defaultdict(list)
    payload_bytes = 0
    with lines.open() as file:
        # Other types and keys may be added, so take only those that you know.
        for line in map(json.loads, file):
            if line["type"] == "epoch":
                powers[line["size"]].append(slot_power(recording, line["start"]))
            elif line["type"] == "packet":
                payload_bytes += len(bytes.fromhex(line["payload"]))
            elif line["type"] == "summary":
                print(f"{line['delivered']} packets, {payload_bytes} bytes, {line['throughput']:.3f} packets a slot")
    print("senders  epochs  dBFS")
    for senders, heard in sorted(powers.items()):
        print(f"{senders:7} {len(heard):7} {10 * np.log10(np.mean(heard)):5.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("lines", type=Path, help="what --json printed")
    parser.add_argument("meta", type=Path, help="the .sigmf-meta file that --record wrote")
    main(**vars(parser.parse_args()))
