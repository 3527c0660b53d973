"""The tables that `crn sweep` leaves in docs/data, and how each policy is named and drawn."""

import math
from dataclasses import dataclass

from counts import rows

# Okabe and Ito's colours, each with a marker and a line of its own, so that they can be told apart in grey.
# The reports have the same colours and markers, in crn-report's style.rs.
STYLES = {
    "decodable": ("#000000", "o", "-"),
    "informed": ("#0072b2", "s", "-"),
    "informed --early": ("#56b4e9", "D", "-"),
    "unslotted": ("#009e73", "P", ":"),
    "aloha": ("#e69f00", "v", "--"),
    "aloha-combining": ("#d55e00", "^", "--"),
    "tdma": ("#cc79a7", "X", "-."),
}
LIGHT_LOAD = 0.3
# The settings of comparison.toml that are not being varied.
USUAL = {"snr_db": 12.0, "devices": 32.0}
SATURATING_RATE = 100


@dataclass(frozen=True)
class Row:
    cells: dict[str, str]

    @property
    def policy(self) -> str:
        return self.cells["policy"] + " --early" * (self.cells.get("early") == "true")

    def __getitem__(self, key: str) -> float:
        return float(self.cells.get(key) or math.nan)

    def mean(self, key: str) -> float:
        return self[f"{key}_mean"]

    def margin(self, key: str) -> float:
        return self[f"{key}_high"] - self.mean(key)

    def text(self, key: str, decimals: int) -> str:
        if math.isnan(self.margin(key)):
            return "-"
        return f"{self.mean(key):.{decimals}f} ± {self.margin(key):.{decimals}f}"


def sweep(name: str) -> list[Row]:
    return [Row(cells) for cells in rows(name)]


def compared(policy: str, channel: str, **settings: float) -> list[Row]:
    """One policy's points of the comparison, at every load that was tried."""
    wanted = (USUAL | settings).items()
    own = [row for row in sweep("comparison") if (row.policy, row.cells["channel"]) == (policy, channel)]
    return sorted((row for row in own if all(row[key] == value for key, value in wanted)), key=lambda row: row["rate"])


def busiest(points: list[Row]) -> Row:
    """With every device busy, or for unslotted ones at the load that delivered most."""
    saturated = [row for row in points if row["rate"] == SATURATING_RATE]
    return max(saturated or points, key=lambda row: row.mean("throughput"))


def light(points: list[Row]) -> Row:
    return next(row for row in points if row["rate"] == LIGHT_LOAD)
