"""Times the programs that scripts/bench built, in turns, and prints the table. Arguments: their folder, and rounds."""

import json
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import median
from subprocess import PIPE
from tempfile import TemporaryFile
from typing import TypedDict, cast

from captures import SAMPLE_RATE, Capture, as_from_a_hackrf, packets_in, record, record_off_grid

CORES = sorted(os.sched_getaffinity(0))
LIQUID_LACKS_CODE = 3
# liquid-dsp's codes of rate 1/2, but for K=9, which is slower than K=7. It has no soft Golay decoder.
LIQUID_CODES = [
    ("v27", "soft", "K=7"),
    ("h84", "soft", "Hamming(8,4)"),
    ("h84", "hard", "Hamming(8,4)"),
    ("g2412", "hard", "Golay(24,12)"),
]


class Trial(TypedDict):
    speed: float
    decoded: int
    sent: int


@dataclass
class Row:
    task: str
    name: str
    unit: str
    trial: Callable[[], Trial]
    # It is compared with the fastest of these.
    rivals: list["Row"] = field(default_factory=list)
    rivals_name: str = ""
    least_share: float = 0.99
    trials: list[Trial] = field(default_factory=list)

    def speeds(self) -> list[float]:
        return [trial["speed"] for trial in self.trials]

    def worst_trial(self) -> Trial:
        return min(self.trials, key=lambda trial: trial["decoded"] / trial["sent"])

    def cells(self) -> list[str]:
        figures = [f"{pick(self.speeds()):.2f}" for pick in (max, median)]
        ratio = ""
        if self.rivals:
            best = max(self.speeds()) / max(max(rival.speeds()) for rival in self.rivals)
            middle = median(self.speeds()) / max(median(rival.speeds()) for rival in self.rivals)
            ratio = f"{best:.2f} / {middle:.2f} x {self.rivals_name}"
        worst = self.worst_trial()
        return [self.task, self.name, self.unit, *figures, ratio, f"{worst['decoded']} of {worst['sent']}"]


def run(*command: str | Path, simd: str = "", cores: int = 1) -> str:
    """Runs a program on the last cores, with the named instruction set or else the widest."""
    environment = {key: value for key, value in os.environ.items() if key != "CRN_SIMD"}
    environment |= {"CRN_SIMD": simd} if simd else {}
    pin = partial(os.sched_setaffinity, 0, CORES[-cores:])
    # Whoever read a pipe would take time from a program on all cores, and none from a program on fewer.
    with TemporaryFile("w+") as output:
        subprocess.run(command, env=environment, preexec_fn=pin, check=True, stdout=output, stderr=PIPE, text=True)
        output.seek(0)
        return output.read()


def self_timed(*command: str | Path, simd: str = "") -> Trial:
    return cast(Trial, json.loads(run(*command, simd=simd)))


def decode(crn: Path, capture: Capture, simd: str, cores: int, unit_samples_a_second: float, copies: int = 1) -> Trial:
    """Times the whole process by the wall clock: its start, the search for the grid, and its output."""
    start = time.perf_counter()
    flags = [*capture.flags, "--threads", str(cores // copies), "--json"]
    report = run(crn, "decode", *[capture.path] * copies, *flags, simd=simd, cores=cores)
    seconds = time.perf_counter() - start
    packets = packets_in(report)
    if len(packets) != copies * len(capture.packets.intersection(packets)):
        raise SystemExit(f"bench: crn decode gave a wrong or repeated packet from {capture.path.name}")
    speed = copies * capture.samples / seconds / unit_samples_a_second
    return Trial(speed=speed, decoded=len(packets), sent=copies * len(capture.packets))


def listen(crn: Path, capture: Capture, simd: str) -> Trial:
    """A live base station on a file, which it takes to be ten times as fast."""
    start = time.perf_counter()
    flags = ["--policy=informed", "--kappa=8", "--lanes=1", "--symbol-rate=10M", "--sample-rate=20M", "--json"]
    report = run(crn, "base", "--radio", f"file:{capture.path}", *flags, simd=simd)
    speed = capture.samples / (time.perf_counter() - start) / (10 * SAMPLE_RATE)
    return Trial(speed=speed, decoded=len(capture.packets.intersection(packets_in(report))), sent=len(capture.packets))


def loopback(crn: Path, simd: str) -> Trial:
    start = time.perf_counter()
    summary = json.loads(run(crn, "run", "--packets", "1500", "--seed", "1", "--json", simd=simd).splitlines()[-1])
    return Trial(speed=summary["slots"] / (time.perf_counter() - start), decoded=summary["delivered"], sent=1500)


def liquid_rows(program: Path) -> Iterator[Row]:
    for code, decisions, name in LIQUID_CODES if program.exists() else []:
        trial = partial(self_timed, program, code, decisions)
        try:
            trial()
        except subprocess.CalledProcessError as error:
            if error.returncode != LIQUID_LACKS_CODE:
                raise
            print(f"This liquid-dsp has no {name} code: it was built without libfec.\n")
        else:
            yield Row("1 sender", f"liquid-dsp, {name}, {decisions}", "MS/s", trial)


def receiver_rows(folder: Path, simds: dict[str, str]) -> Iterator[Row]:
    liquid = list(liquid_rows(folder / "liquid-dsp"))
    yield from liquid
    eight = record(folder, senders=8, lanes=1, runs=4, packets_a_run=640)
    # Longer, since start-up runs on one thread.
    laned = record(folder, senders=8, lanes=8, runs=4, packets_a_run=2560)
    crowd = record(folder, senders=32, lanes=1, runs=12, packets_a_run=32)
    coded = record(folder, senders=8, lanes=1, runs=4, packets_a_run=640, code="ldpc")
    free = record_off_grid(folder)
    for simd, label in simds.items():
        name, timed = f"crn decode, {label}", partial(decode, folder / "crn")
        lone = Row("8 senders", name, "MS/s", partial(timed, eight, simd, 1, 1e6), liquid, "liquid-dsp")
        yield lone
        if len(CORES) > 1:
            yield Row("The same, 2 cores", name, "MS/s", partial(timed, eight, simd, 2, 1e6), [lone], "one core")
        yield Row("8 senders, LDPC", name, "MS/s", partial(timed, coded, simd, 1, 1e6), liquid, "liquid-dsp")
        trial = partial(timed, free, simd, 1, 1e6)
        yield Row("4 senders off the grid", name, "MS/s", trial, liquid, "liquid-dsp", free.least_share)
        one = Row("8 senders, 8 lanes", name, "MS/s", partial(timed, laned, simd, 1, 1e6), liquid, "liquid-dsp")
        yield one
        if len(CORES) > 1:
            yield Row("The same, 2 cores", name, "MS/s", partial(timed, laned, simd, 2, 1e6), [one], "one core")
            # These share nothing, so they show what the machine's second core is worth.
            yield Row("Two captures, 2 cores", name, "MS/s", partial(timed, laned, simd, 2, 1e6, 2), [one], "one core")
        yield Row("32 senders", name, "x real time", partial(timed, crowd, simd, 1, SAMPLE_RATE))


def waiting_rows(folder: Path, simds: dict[str, str]) -> Iterator[Row]:
    """Wide recordings, the loopback and a live base station. The first two stand beside an earlier crn, if given."""
    narrow = record(folder, senders=8, lanes=1, runs=1, packets_a_run=1280)
    tasks: list[tuple[str, str, Callable[[Path, str], Trial]]] = [("crn run", "slots/s", loopback)]
    for factor in (4, 10):
        wide = as_from_a_hackrf(narrow, factor)
        timed = partial(lambda capture, crn, simd: decode(crn, capture, simd, 1, 1e6), wide)
        tasks.append((f"8 senders, {2 * factor} MS/s in 8 bits", "MS/s", timed))
    for simd, label in simds.items():
        for task, unit, trial in tasks:
            earlier = [
                Row(task, f"earlier crn, {label}", unit, partial(trial, old, simd)) for old in folder.glob("old")
            ]
            yield from earlier
            yield Row(task, f"crn, {label}", unit, partial(trial, folder / "crn", simd), earlier, "earlier")
        yield Row(
            "8 senders, 10 Msym/s", f"crn base, {label}", "x real time", partial(listen, folder / "crn", narrow, simd)
        )


def ldpc_rows(folder: Path, simds: dict[str, str]) -> Iterator[Row]:
    for eb_n0_db in ("1.3", "3.9"):
        task = f"LDPC, Eb/N0 {eb_n0_db} dB"
        peers = [Row(task, "ldpc-toolbox", "Mbit/s", partial(self_timed, folder / "ldpc_peer", eb_n0_db, "100"))]
        yield from peers
        for simd, label in simds.items():
            trial = partial(self_timed, folder / "ldpc", eb_n0_db, "1000", simd=simd)
            yield Row(task, f"crn-phy, {label}", "Mbit/s", trial, peers, "ldpc-toolbox")


def viterbi_rows(folder: Path, simds: dict[str, str], frame_bytes: int) -> Iterator[Row]:
    peers = [
        Row("Viterbi, K=7", name, "Mbit/s", partial(self_timed, folder / program, folder / "frames", str(frame_bytes)))
        for program, name in [("libfec", "libfec"), ("gnuradio", "GNU Radio, VOLK")]
        if (folder / program).exists()
    ]
    yield from peers
    for simd, label in simds.items():
        trial = partial(self_timed, folder / "viterbi", simd=simd)
        yield Row("Viterbi, K=7", f"crn-phy, {label}", "Mbit/s", trial, peers, "fastest peer")


def solve_cells(folder: Path, simds: dict[str, str]) -> Iterator[list[str]]:
    """That bench takes its own turns, checks every answer, and gives only medians."""
    for simd in simds:
        lines = run(folder / "solve", simd=simd).splitlines()
        print(*(f"{line}\n\n" for line in lines if "left out" in line and not simd), sep="", end="")
        (_, ours, *peers), *rows = (line.strip("| ").split(" | ") for line in lines if line.startswith("| "))
        for packets, our_time, *times in rows:
            task, ratio = f"GF(2^8), {packets} packets", ""
            if isal := dict(zip(peers, times, strict=True)).get("ISA-L"):
                ratio = f"- / {float(isal) / float(our_time):.2f} x ISA-L"
                yield [task, "ISA-L", "us a solve", "-", isal, "", "all"]
            yield [task, ours, "us a solve", "-", our_time, ratio, "all"]


def print_table(rows: list[list[str]]) -> None:
    header = ["Task", "Program", "Unit", "Best", "Median", "Speed-up, best / median", "Decoded"]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for cells in [header, ["-" * width for width in widths], *rows]:
        print("|", " | ".join(map(str.ljust, cells, widths)), "|")


def main(folder: Path, rounds: int) -> None:
    processor = Path("/proc/cpuinfo").read_text()
    ours = json.loads(run(folder / "viterbi", "--bench", folder / "frames"))
    simds = {"": ours["simd"]} | ({"avx2": "avx2"} if " avx2" in processor else {})
    if ours["simd"] == "avx2":
        del simds["avx2"]
    print("making captures", file=sys.stderr)
    rows = [*receiver_rows(folder, simds), *waiting_rows(folder, simds)]
    rows += [*viterbi_rows(folder, simds, ours["frame_bytes"]), *ldpc_rows(folder, simds)]
    # Taking turns spreads any other load on the machine over all of them.
    for number in range(1, rounds + 1):
        print(f"round {number} of {rounds}", file=sys.stderr)
        for row in rows:
            row.trials.append(row.trial())
    cells = [*(row.cells() for row in rows), *solve_cells(folder, simds)]

    model = re.search(r"model name\s*: (.*)", processor)
    print(f"{model[1] if model else platform.machine()}: one core unless said otherwise, wall clock, {rounds} rounds.")
    print("Every signal is simulated, at 10 dB and 2 samples a symbol. Speed-ups are over a peer's fastest row.")
    print(f"Load average: {os.getloadavg()[0]:.1f} on {len(CORES)} cores, of which this run makes about 1.\n")
    print_table(cells)
    for row in rows:
        if row.worst_trial()["decoded"] < row.least_share * row.worst_trial()["sent"]:
            raise SystemExit(f"bench: {row.name} lost too much of its input ({row.task}), so its speed means nothing")


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), int(sys.argv[2]))
    except subprocess.CalledProcessError as failure:
        raise SystemExit(f"bench: {Path(failure.cmd[0]).name} failed:\n{failure.stderr}") from None
