"""Rewrites the table under each `<!-- table: NAME -->` in the manual."""

import math
import re
from collections.abc import Callable, Iterator
from itertools import groupby

import limits
import numpy as np
import sweeps
from counts import DOCS, Point, interval, points

Table = Iterator[list[str]]


def share(count: int, trials: int) -> str:
    low, high = interval(count, trials)
    return f"{trials - count}: {100 * count / trials:.2f}% ({math.floor(1e4 * low) / 100:.2f} to {100 * high:.2f})"


def epochs() -> Table:
    """Sizes with no failure share a row."""
    yield ["Case", "Senders, j", "Epochs of each size", "Failures, and share decoded, in j slots", "In j + 1"]
    names = {"lab": "`lab`", "full": "`lab`, kappa 32", "near-far": "`lab`, one 20 dB up", "rough": "`rough`"}
    for case, name in names.items():
        for _, group in groupby(points(case), lambda p: (p.epochs, p.senders * (p.whole_in_j < p.epochs))):
            p, *others = group
            senders = f"{p.senders} to {others[-1].senders}" if others else str(p.senders)
            later = share(p.whole_in_j_plus_1, p.epochs) if p.max_slots > p.senders else ""
            yield [name, senders, f"{p.epochs:,}", share(p.whole_in_j, p.epochs), later]


def crossings_db(curve: list[Point], least_db: float = 0) -> "np.typing.NDArray[np.float64]":
    """Where a parabola through the log error rates passes 1%: first as measured, then for 2,000 resamplings."""
    curve = [p for p in curve if p.snr_db >= least_db and p.lost > 0]
    sent, lost = np.array([p.sent for p in curve]), np.array([p.lost for p in curve])
    grid_db = np.linspace(least_db, curve[-1].snr_db, 1501)
    draws = np.vstack([lost, np.random.default_rng(0).binomial(sent, lost / sent, (2000, len(curve)))])
    fits = np.polyfit([p.snr_db for p in curve], np.log(np.maximum(draws, 0.5) / sent).T, 2, w=np.sqrt(lost))
    return np.asarray(grid_db[np.abs(np.vander(grid_db, 3) @ fits - math.log(0.01)).argmin(axis=0)])


def lone() -> Table:
    yield ["One packet in one slot", "Es/N0 for 1% lost, dB"]
    real, ideal = crossings_db(points("lone")), crossings_db(points("lone-ideal"))
    rows = [("The receiver", real), ("Ideal synchronization", ideal), ("**The gap**", real - ideal)]
    for name, db in [("The receiver, with `--code ldpc`", crossings_db(points("lone-ldpc"), -2.2)), *rows]:
        yield [name, f"{db[0]:.2f} ({np.quantile(db[1:], 0.025):.2f} to {np.quantile(db[1:], 0.975):.2f})"]
    yield ["The code's union bound, to weight 30", f"{limits.union_bound_snr_db(0.01):.2f}"]
    yield ["BPSK's capacity at rate 1/2: any code, of any length", f"{limits.bpsk_snr_db(0.5):.2f}"]


def capacity() -> Table:
    snrs_db = (-4, 10)
    yield ["Senders", *(f"{what}, {snr_db} dB" for snr_db in snrs_db for what in ("Capacity", "Measured"))]
    measured = {(p.senders, p.snr_db): p.delivered / p.slots for p in points("early")}
    for senders in sorted({senders for senders, _ in measured}):
        row = [str(senders)]
        for snr_db in snrs_db:
            bound = limits.sum_capacity_bit_s_hz(senders, snr_db) / limits.PACKET_BIT_S_HZ
            row += [f"{rate:.2f} ({rate * limits.PACKET_BIT_S_HZ:.2f})" for rate in (bound, measured[senders, snr_db])]
        yield row


def payloads() -> Table:
    yield ["Packets", "Sent", "Lost", "Delivered", "Wrong"]
    cases = ("lab", "full", "near-far", "rough", "lone", "snr", "early", "payloads")
    every = [p for case in cases for p in points(case)]
    ldpc = [p for case in ("lone", "sixteen", "payloads") for p in points(f"{case}-ldpc")]
    weak = [p for p in every if p.snr_db <= 1]
    for name, some in [("`conv`, at 1 dB or less", weak), ("`conv`, all", every), ("`ldpc`", ldpc)]:
        counts = zip(*((p.sent, p.lost, p.delivered, p.wrong) for p in some), strict=True)
        yield [name, *(f"{sum(count):,}" for count in counts)]


def policies() -> Table:
    busy = ["Packets a slot", "Transmissions a packet", "Eb/N0, dB", "Jain's index"]
    yield ["Channel", "Policy", *busy, "Latency at load 0.3: mean, 99%"]
    for channel, snr_db in [("lab", 12), ("lab", -4), ("epa", 0)]:
        for index, policy in enumerate(sweeps.STYLES):
            own = sweeps.compared(policy, channel, snr_db=snr_db)
            row, light = sweeps.busiest(own), sweeps.light(own)
            lost = f", and {100 * row.mean('loss'):.0f}% lost" if policy == "unslotted" else ""
            cells = [f"{row.mean('transmissions_per_packet'):.1f}", f"{row.mean('eb_n0_db'):.1f}"]
            cells += [
                f"{row.mean('fairness'):.2f}",
                f"{light.mean('mean_latency'):.1f}, {light.mean('p99_latency'):.0f}",
            ]
            cells = cells if row.mean("throughput") > 0.02 else ["-"] * len(cells)
            place = f"`{channel}`, {snr_db} dB" * (index == 0)
            yield [place, f"`{policy}`", row.text("throughput", 2) + lost, *cells]


def batch() -> Table:
    yield ["Policy", "Kappa", "Packets a slot", "bit/s/Hz", "Eb/N0, dB"]
    for row in sweeps.sweep("batch"):
        figures = [row.text("throughput", 3), f"{row.mean('bits_per_second_per_hz'):.3f}", row.text("eb_n0_db", 1)]
        yield [f"`{row.policy}`", row.cells["kappa"] or "8", *figures]


def codes() -> Table:
    yield ["Antennas", "Kappa", "Policy", "Packets a slot", "bit/s/Hz", "Eb/N0, dB", "Capacity, bit/s/Hz"]
    for row in sweeps.sweep("codes"):
        figures = [row.text("throughput", 2), f"{row.mean('bits_per_second_per_hz'):.2f}", row.text("eb_n0_db", 1)]
        bound = row["antennas"] * limits.sum_capacity_bit_s_hz(int(row["kappa"]), 10)
        yield [row.cells["antennas"], row.cells["kappa"], f"`{row.policy}`", *figures, f"{bound:.1f}"]


def doppler() -> Table:
    rows = sweeps.sweep("fading")
    yield ["Doppler, Hz", *(row.cells["doppler_hz"] for row in rows if row.cells["channel"] == "epa")]
    for channel in ("epa", "etu"):
        own = [row for row in rows if row.cells["channel"] == channel]
        yield [f"`{channel}`", *(f"{row.text('throughput', 2)} ({row.mean('eb_n0_db'):.0f} dB)" for row in own)]


def unslotted() -> Table:
    def cell(row: sweeps.Row) -> str:
        return f"{row.mean('throughput'):.2f}, {100 * row.mean('loss'):.1f}%, {row.mean('eb_n0_db'):.1f} dB"

    yield ["Load", "1 copy", "2 copies", "4 copies"]
    for rate, own in groupby(sweeps.sweep("unslotted"), lambda row: row.cells["rate"]):
        yield [rate, *map(cell, own)]


def rewritten(match: re.Match[str]) -> str:
    known = (epochs, lone, capacity, payloads, policies, batch, codes, doppler, unslotted)
    tables: dict[str, Callable[[], Table]] = {table.__name__: table for table in known}
    head, *body = [f"| {' | '.join(row)} |\n" for row in tables[match[1]]()]
    return "".join([f"<!-- table: {match[1]} -->\n", head, "|---" * (head.count("|") - 1) + "|\n", *body])


if __name__ == "__main__":
    for page in DOCS.rglob("*.md"):
        page.write_text(re.sub(r"<!-- table: (\w+) -->\n(?:\|.*\n)*", rewritten, page.read_text()))
