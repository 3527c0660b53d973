"""Each kind of report, as a browser shows it, against the JSON Lines of the same command."""

import csv
import io
import json
import statistics
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import crn

PAGE = Path("report.html")
MARKUP, FORMULA = "</script><b>", "=1+1"


def report(*arguments):
    return crn.run(*arguments, "--report", PAGE, "--force")


def of_type(lines, kind):
    return [line for line in lines if line["type"] == kind]


def save(page, figure, kind):
    with page.expect_download() as download:
        page.click(f'figure[id="{figure}"] [data-save={kind}]')
    assert download.value.suggested_filename == f"{figure}.{kind}"
    return Path(download.value.path()).read_text()


def rows(page, figure):
    """What the CSV button would save, without the wait for a download."""
    text = page.evaluate("id => document.querySelector(`[id='${id}'] template`).content.textContent", figure)
    return list(csv.DictReader(io.StringIO(text)))


def figures(page):
    return set(page.eval_on_selector_all("figure", "all => all.map(figure => figure.id)"))


def facts(page, figure):
    assert not [label for label in page.locator(f"#{figure} dt").all_text_contents() if "_" in label]
    titles = page.eval_on_selector_all(f"#{figure} [title]", "all => all.map(row => row.title)")
    return dict(title.split(": ", 1) for title in titles)


def check_summary(page, summary):
    """The headlines are the summary's, rounded, and the list has it in full. Nothing spills from a narrow window."""
    pairs = page.eval_on_selector_all("[data-key]", "all => all.map(b => [b.dataset.key, b.textContent])")
    headlines = {key: text.replace(",", "") for key, text in pairs if key in summary}
    assert len(headlines) >= 4
    for key, text in headlines.items():
        assert text == ("–" if summary[key] is None else f"{summary[key]:.{len(text.partition('.')[2])}f}"), key
    shown = facts(page, "summary")
    for key, value in summary.items():
        # A list of records has a table of its own.
        is_records = isinstance(value, list) and any(isinstance(item, dict) for item in value)
        if key != "type" and not isinstance(value, dict) and not is_records:
            assert (shown[key] if isinstance(value, str) else json.loads(shown[key])) == value, key
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.set_viewport_size({"width": 1200, "height": 900})


def check_epochs(page, lines):
    """The largest epoch shows first. Any other can be picked, and has the senders that were delivered in it."""
    epochs = {f"epoch-{line['start']}": line for line in of_type(lines, "epoch")}
    shown = page.locator("figure[id^=epoch-]:visible")
    assert epochs[shown.get_attribute("id")]["size"] == lines[-1]["largest_decoded"]
    others = sorted(figures(page) & set(epochs) - {shown.get_attribute("id")})
    name = max(others, key=lambda name: (epochs[name]["kind"] == "successful", epochs[name]["size"]))
    page.get_by_label("Epoch", exact=True).select_option(name)
    assert shown.get_attribute("id") == name

    last = epochs[name]["start"] + (epochs[name]["slots"] - 1) * lines[-1]["lanes"]
    senders = {line["device"] for line in of_type(lines, "packet") if line["slot"] == last}
    data = list(csv.DictReader(io.StringIO(save(page, name, "csv"))))
    separated = [row for row in data if row["part"] == "separated"]
    assert len(senders) > 1 and {int(row["device"]) for row in separated} == senders
    assert statistics.median(abs(abs(float(row["i"])) - 1) for row in separated) < 0.3
    assert sum(row["part"] == "matrix" for row in data) == len(senders) * epochs[name]["slots"]
    picture = "".join(ElementTree.fromstring(save(page, name, "svg")).itertext())
    assert all(f"Device {device}, separated" in picture for device in senders)

    pointer = page.locator("[data-show]:visible").first
    pointer.click()
    assert shown.get_attribute("id") == pointer.get_attribute("data-show")


def check_signals(page, lines):
    packets = of_type(lines, "packet")
    for key in ("snr_db", "cfo_hz", "delay_symbols"):
        plotted = {int(row["device"]): float(list(row.values())[2]) for row in rows(page, key)}
        devices = {packet["device"] for packet in packets}
        means = {device: statistics.mean(p[key] for p in packets if p["device"] == device) for device in devices}
        assert plotted == pytest.approx(means, abs=0.06)
    window = rows(page, "slots-0")
    epochs = [line for line in of_type(lines, "epoch") if line["start"] < 120]
    assert [(int(row["start"]), row["kind"]) for row in window] == [(e["start"], e["kind"]) for e in epochs]
    assert all(len(row["devices"].split()) == int(row["size"]) for row in window if row["kind"] == "successful")
    # The signal is 1.35 MHz wide.
    spectrum = [
        (abs(float(row["kHz from the centre"])), float(row["dB from the peak"])) for row in rows(page, "spectrum")
    ]
    assert min(db for khz, db in spectrum if khz < 300) > 6 + max(db for khz, db in spectrum if khz > 750)


@pytest.mark.parametrize("lanes", [1, 3])
def test_run(visit, lanes):
    arguments = ("run", "--packets", 100, "--devices", 12, "--lanes", lanes, "--seed", 5)
    lines = report(*arguments)
    assert lines == crn.run(*arguments)
    page = visit(PAGE)
    check_summary(page, lines[-1])
    check_epochs(page, lines)
    check_signals(page, lines)
    assert "simulated" in page.inner_text("header") and "bit/s/Hz" in page.inner_text("header")
    assert facts(page, "settings").items() >= {"seed": "5", "packets": "100", "channel": "lab"}.items()
    assert "contention" in figures(page) and "potential" not in figures(page)
    # In a batch every packet arrives in slot 0.
    slots = sorted(packet["slot"] for packet in of_type(lines, "packet"))
    latency = {float(row["share of packets"]): int(row["slots"]) for row in rows(page, "latency")}
    assert (latency[0.5], latency[1]) == (slots[49] + 1, slots[-1] + 1)
    backlog = rows(page, "backlog")
    assert all(int(row["packets"]) == sum(slot > int(row["slot"]) for slot in slots) for row in backlog[:-1])


@pytest.mark.parametrize(
    "command", [("decode", "heard/base.sigmf-meta"), ("base", "--radio=file:heard/base.sigmf-meta")]
)
def test_what_a_base_station_heard(visit, command):
    crn.run("run", "--packets", 60, "--devices", 12, "--record", "heard")
    lines = report(*command)
    page = visit(PAGE)
    check_summary(page, lines[-1])
    check_epochs(page, lines)
    assert "Simulated by crn run" in page.inner_text("header")
    assert not figures(page) & {"backlog", "contention", "potential", "latency"}
    check_signals(page, lines)


def test_sim(visit):
    lines = report("sim", "--packets", 200, "--trace")
    page = visit(PAGE)
    check_summary(page, lines[-1])
    traced = {line["start"] + line["slots"] - 1: line["potential"] for line in of_type(lines, "epoch")}
    assert {int(row["slot"]): float(row["Φ"]) for row in rows(page, "potential")} == pytest.approx(traced, rel=1e-5)
    page.get_by_label("Next").click()
    assert page.locator("figure[id^=slots-]:visible").get_attribute("id") == "slots-120"

    # With one packet each, a device is in just one successful epoch, and that is its last.
    report("sim", "--devices", 12, "--packets", 12, "--kappa", 4, "--lanes", 2)
    page = visit(PAGE)
    epochs = sorted(rows(page, "slots-0"), key=lambda row: int(row["start"]))
    assert all(len(row["devices"].split()) == int(row["size"]) for row in epochs)
    for device in map(str, range(12)):
        kinds = [row["kind"] for row in epochs if device in row["devices"].split()]
        assert kinds == ["overfull"] * (len(kinds) - 1) + ["successful"]

    summary = report("sim", "--policy", "beb", "--rate", 0.1, "--slots", 1024)[-1]
    page = visit(PAGE)
    check_summary(page, summary)
    assert "potential" not in figures(page)
    throughput = statistics.mean(float(row["packets a slot"]) for row in rows(page, "throughput"))
    assert throughput == pytest.approx(summary["throughput"], rel=1e-4)


def test_sweep(visit):
    blocks = '[[grid]]\npolicy = "decodable"\nkappa = [8, 16, 64]\n[[grid]]\npolicy = "beb"\n'
    Path("grid.toml").write_text(f'command = "sim"\nseeds = 3\npackets = 500\n{blocks}')
    lines = report("sweep", "grid.toml")
    page = visit(PAGE)
    check_summary(page, lines[-1])
    data = list(csv.reader(io.StringIO(save(page, "throughput", "csv"))))[1:]
    plotted = {(series, int(kappa)): [float(x) for x in values if x] for series, kappa, *values in data}
    for point in of_type(lines, "point"):
        expected = [point[f"throughput_{part}"] for part in ("mean", "low", "high")]
        assert plotted[point["policy"], point["kappa"] or 64] == pytest.approx(expected, rel=1e-5)
    assert plotted["Theorem 16's floor: decodable", 8] == pytest.approx([500 / (500 + 625 + 32)], rel=1e-5)


def test_payloads_and_file_names_stay_text(visit):
    capture = Path(f"{FORMULA}{MARKUP}.cf32")
    capture.parent.mkdir()
    for text, cell in [(MARKUP, MARKUP), (FORMULA, f"'{FORMULA}"), ('</template>"\x1b', '</template>"\\u{1b}')]:
        Path("payload").write_text(text)
        crn.run("transmit", "--device", 3, "--payload", "payload", "--slots", 1, "--out", capture, "--force")
        report("decode", capture)
        page = visit(PAGE)
        assert page.inner_text("h1") == page.title() == f"Capture {capture}"
        assert page.inner_text("#packets td:last-child") == cell.removeprefix("'")
        assert [row["payload"] for row in csv.DictReader(io.StringIO(save(page, "packets", "csv")))] == [cell]
        assert {"key": "captures", "value": f"'{capture}"} in rows(page, "settings")
        assert (page.locator("b:not([data-key])").count(), page.locator("script").count()) == (0, 1)


def test_labels_stay_text(visit):
    Path(MARKUP).parent.mkdir()
    for name in (MARKUP, FORMULA):
        Path(name).write_text("slot,packets\n0,20\n")
    Path("grid.toml").write_text(f'command = "sim"\nseeds = 2\narrivals = ["{MARKUP}", "{FORMULA}"]\n')
    report("sweep", "grid.toml")
    page = visit(PAGE)
    assert MARKUP in "".join(ElementTree.fromstring(save(page, "throughput", "svg")).itertext())
    assert [row["arrivals"] for row in rows(page, "points")] == [MARKUP, f"'{FORMULA}"]
    assert page.locator("b:not([data-key])").count() == 0


def test_nothing_to_show(visit):
    Path("zeros.cf32").write_bytes(bytes(800_000))
    crn.run("run", "--rate", 0, "--slots", 20, "--record", "noise")
    for arguments, notice in [
        (("run", "--packets", 0), "empty"),
        (("sim", "--rate", 0, "--slots", 100), "empty"),
        (("decode", "zeros.cf32"), "No signal"),
        (("decode", "noise/base.sigmf-meta"), "No signal"),
        (("base", "--radio", "file:zeros.cf32"), "No signal"),
    ]:
        summary = report(*arguments)[-1]
        page = visit(PAGE)
        check_summary(page, summary)
        assert notice in page.locator(".notice").first.inner_text()
        assert "NaN" not in PAGE.read_text()


def peak_kilobytes(*arguments):
    # A child starts at its parent's peak, so a small process stands between.
    script = "import os, sys; print(os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)[2].ru_maxrss)"
    command = [str(word) for word in (sys.executable, "-S", "-c", script, crn.BINARY, *arguments)]
    return int(subprocess.run(command, capture_output=True, check=True, timeout=crn.HANG_S).stdout.splitlines()[-1])


def test_a_million_slots(visit):
    arguments = ("sim", "--rate", 0.5, "--report", PAGE, "--force", "--slots")
    short, long = peak_kilobytes(*arguments, 50_000), peak_kilobytes(*arguments, 1_000_000)
    assert long < short + 2000
    assert PAGE.stat().st_size < 10_000_000
    page = visit(PAGE)
    assert page.inner_text("[data-key=slots]") == "1,000,000"
    assert float(rows(page, "backlog")[-1]["slot"]) > 990_000
