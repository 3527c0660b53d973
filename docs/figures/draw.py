"""Draws the figures of docs/results."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import Any

import limits
import matplotlib
import numpy as np
import sweeps
from counts import DOCS, Point, loss_interval, points
from matplotlib.axes import Axes
from matplotlib.figure import Figure

MARKERS = "osD^P*X"
# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000")


@contextmanager
def figure(name: str, x_label: str, y_label: str) -> Iterator[Axes]:
    canvas = Figure(figsize=(7.5, 4), layout="constrained")
    axes = canvas.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.set_prop_cycle(color=COLOURS)
    axes.grid(alpha=0.3)
    yield axes
    canvas.legend(loc="outside right upper", frameon=False)
    canvas.savefig(DOCS / "figures" / f"{name}.svg", metadata={"Date": None})


def by_senders(case: str) -> Iterator[tuple[str, str, list[Point]]]:
    for marker, (senders, curve) in zip(MARKERS, groupby(points(case), lambda p: p.senders), strict=False):
        yield f"{senders} sender{'s' * (senders > 1)}", marker, list(curve)


def plot_losses(axes: Axes, label: str, marker: str, curve: list[Point], **style: Any) -> None:
    """A point without a loss has no place on a log scale, so the first one shows its interval's top, hollow."""
    lossy = [p for p in curve if p.lost]
    rates = np.array([p.lost / p.sent for p in lossy])
    errors = np.abs(np.array([loss_interval(p) for p in lossy]).T - rates)
    style = {"marker": marker, "ms": 4, "elinewidth": 0.7, "label": label} | style
    line = axes.errorbar([p.snr_db for p in lossy], rates, errors, **style)[0]
    for p in [p for p in curve if not p.lost][:1]:
        axes.plot(p.snr_db, loss_interval(p)[1], "v", color=line.get_color(), fillstyle="none")
    axes.set_yscale("log")


def lone() -> None:
    with figure("lone", "True Es/N0, dB", "Share of packets lost") as axes:
        plot_losses(axes, "The receiver", "o", points("lone"))
        plot_losses(axes, "Ideal synchronization", "s", points("lone-ideal"), ms=9, mfc="none", ls=":")
        snrs_db = np.linspace(-0.25, 1.5, 30)
        axes.plot(snrs_db, [limits.union_bound(snr_db) for snr_db in snrs_db], "k--", lw=1, label="Union bound")
        axes.set_ylim(top=1)


def snr() -> None:
    with figure("snr", "Nominal Es/N0 of one sender in one slot, dB", "Share of packets lost after j slots") as axes:
        for curve in by_senders("snr"):
            plot_losses(axes, *curve)
        axes.set_xticks(range(-14, 7, 2))


def early() -> None:
    with figure("early", "Nominal Es/N0 of one sender in one slot, dB", "Mean slots an epoch") as axes:
        for label, marker, curve in by_senders("early"):
            axes.plot(
                [p.snr_db for p in curve], [p.slots / p.epochs for p in curve], marker=marker, mfc="none", label=label
            )
        axes.set_ylim(bottom=0)


def comparison(axis: str, x_label: str, values: Sequence[float] = ()) -> None:
    """Throughput, delay and energy, without fading and with it."""
    canvas = Figure(figsize=(8.5, 8.5), layout="constrained")
    grid = canvas.subplots(3, 2, sharex=True, sharey="row")
    results = [
        ("throughput", "Throughput, packets a slot", sweeps.busiest),
        ("mean_latency", "Mean latency, slots", sweeps.light),
        ("eb_n0_db", "Eb/N0 for each delivered bit, dB", sweeps.busiest),
    ]
    for (key, y_label, choose), line in zip(results, grid, strict=True):
        for channel, axes in zip(("lab", "epa"), line, strict=True):
            for order, (policy, (colour, marker, dashes)) in enumerate(sweeps.STYLES.items()):
                curve = [choose(sweeps.compared(policy, channel, **{axis: value})) for value in values]
                curve = curve or [row for row in sweeps.compared(policy, channel) if row["rate"] <= 3]
                x, y = [row[axis] for row in curve], [row.mean(key) for row in curve]
                # Hollow markers of falling size, so that curves which coincide all show.
                style = {"color": colour, "marker": marker, "ls": dashes, "ms": 9 - 0.7 * order, "mfc": "none"}
                axes.errorbar(x, y, [row.margin(key) * (key == "throughput") for row in curve], label=policy, **style)
            axes.grid(alpha=0.3)
        line[0].set_ylabel(y_label)
    grid[0, 0].set(title="lab: no fading", ylim=0)
    grid[0, 1].set(title="epa: Rayleigh fading at 5 Hz")
    grid[1, 0].set_yscale("log")
    for axes in grid[2]:
        axes.set_xlabel(x_label)
        if axis == "devices":
            axes.set_xscale("log")
            axes.minorticks_off()
        if values:
            axes.set_xticks(values, [f"{value:g}" for value in values])
    canvas.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    canvas.savefig(DOCS / "figures" / f"against-{axis.split('_')[0]}.svg", metadata={"Date": None})


if __name__ == "__main__":
    # A fixed salt keeps a figure's file the same while its data is.
    matplotlib.rcParams.update({"svg.hashsalt": "crn", "svg.fonttype": "none"})
    for draw in (lone, snr, early):
        draw()
    comparison("snr_db", "Es/N0 of one device in one slot, dB", range(-4, 21, 4))
    comparison("devices", "Devices", (2, 8, 32, 256))
    comparison("rate", "Offered load, packets a slot")
