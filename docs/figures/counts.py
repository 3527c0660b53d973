"""The counts that `cargo bench --bench envelope` leaves in docs/data, and their confidence intervals."""

import csv
from dataclasses import dataclass
from pathlib import Path

from scipy.stats import beta

DOCS = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Point:
    senders: int
    snr_db: float
    kappa: int
    max_slots: int
    first_seed: int
    epochs: int
    whole_in_j: int
    whole_in_j_plus_1: int
    whole: int
    slots: int
    delivered: int
    wrong: int

    @property
    def sent(self) -> int:
        return self.senders * self.epochs

    @property
    def lost(self) -> int:
        return self.sent - self.delivered + self.wrong


def rows(name: str) -> list[dict[str, str]]:
    with (DOCS / "data" / f"{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def points(case: str) -> list[Point]:
    return [Point(snr_db=float(row.pop("snr_db")), **{key: int(row[key]) for key in row}) for row in rows(case)]


def interval(count: float, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's two-sided 95% interval."""
    low = beta.ppf(0.025, count, trials - count + 1) if count > 0 else 0
    high = beta.ppf(0.975, count + 1, trials - count) if count < trials else 1
    return float(low), float(high)


def loss_interval(point: Point) -> tuple[float, float]:
    """The packets of an epoch fail together, so an epoch counts as one trial."""
    return interval(point.lost / point.senders, point.epochs)
