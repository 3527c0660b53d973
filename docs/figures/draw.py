"""Draws the figures of docs/performance.md."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby

import limits
import matplotlib
import numpy as np
from counts import DOCS, Point, loss_interval, points, rows
from matplotlib.axes import Axes
from matplotlib.figure import Figure

MARKERS = "osD^vP*X"


@contextmanager
def figure(name: str, x_label: str, y_label: str) -> Iterator[Axes]:
    canvas = Figure(figsize=(7.5, 4), layout="constrained")
    axes = canvas.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.3)
    yield axes
    canvas.legend(loc="outside right upper", frameon=False)
    canvas.savefig(DOCS / "figures" / f"{name}.svg", metadata={"Date": None})


def by_senders(case: str) -> Iterator[tuple[str, str, list[Point]]]:
    for marker, (senders, curve) in zip(MARKERS, groupby(points(case), lambda p: p.senders), strict=False):
        yield f"{senders} sender{'s' * (senders > 1)}", marker, list(curve)


def plot_losses(axes: Axes, label: str, marker: str, curve: list[Point]) -> None:
    """A point without a loss has no place on a log scale, so the first one shows its interval's top, hollow."""
    lossy = [p for p in curve if p.lost]
    rates = np.array([p.lost / p.sent for p in lossy])
    errors = np.abs(np.array([loss_interval(p) for p in lossy]).T - rates)
    line = axes.errorbar([p.snr_db for p in lossy], rates, errors, marker=marker, ms=4, elinewidth=0.7, label=label)[0]
    for p in [p for p in curve if not p.lost][:1]:
        axes.plot(p.snr_db, loss_interval(p)[1], "v", color=line.get_color(), fillstyle="none")
    axes.set_yscale("log")


def lone() -> None:
    with figure("lone", "True Es/N0, dB", "Share of packets lost") as axes:
        plot_losses(axes, "The receiver", "o", points("lone"))
        plot_losses(axes, "Ideal synchronization", "s", points("lone-ideal"))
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
            axes.plot([p.snr_db for p in curve], [p.slots / p.epochs for p in curve], marker=marker, label=label)
        axes.set_ylim(bottom=0)


def load() -> None:
    def name(row: dict[str, str]) -> str:
        return f"{row['policy']}{' --early' * (row['early'] == 'true')}, kappa {row['kappa']}"

    with figure("load", "Offered load, packets a slot", "Delivered, packets a slot") as axes:
        for marker, (label, group) in zip(MARKERS, groupby(sorted(rows("load"), key=name), name), strict=False):
            columns = ("rate", "throughput_mean", "throughput_low", "throughput_high")
            rate, mean, low, high = np.array([[float(row[column]) for column in columns] for row in group]).T
            axes.errorbar(rate, mean, [mean - low, high - mean], marker=marker, ms=4, elinewidth=0.7, label=label)
        axes.set(xlim=0, ylim=0)
        unit = limits.PACKET_BIT_S_HZ
        scale = (lambda packets: np.multiply(packets, unit), lambda bits: np.divide(bits, unit))
        axes.secondary_yaxis("right", functions=scale).set_ylabel("bit/s/Hz")


if __name__ == "__main__":
    # A fixed salt keeps a figure's file the same while its data is.
    matplotlib.rcParams.update({"svg.hashsalt": "crn", "svg.fonttype": "none"})
    for draw in (lone, snr, early, load):
        draw()
