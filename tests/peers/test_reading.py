"""One collision gives the same eight payloads in every format, at every rate."""

import os
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

import crn
import recorders
import sigmf_files
from recorders import AUXI, chunk

RATES = [20_000_000, 10_000_000, 8_000_000, 2_400_000, 2_048_000, 1_600_000]
GNURADIO_PYTHON = os.environ.get("GNURADIO_PYTHON")


@pytest.fixture(scope="module")
def check(collision):
    """Writes and decodes at each rate. The name and the flags may hold {rate}, or {k} for thousands."""
    signals = [collision.heard_at(rate) for rate in RATES]

    def at_every_rate(write, name, flags="", piped=False):
        def decode(signal):
            values = {"rate": signal.rate, "k": signal.rate // 1000}
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, name.format(**values))
                write(signal, path)
                source, stdin = ("-", path.read_bytes()) if piped else (path, b"")
                return crn.run("decode", source, *flags.format(**values).split(), stdin=stdin)

        with ThreadPoolExecutor(min(len(RATES), os.cpu_count() or 1)) as pool:
            for signal, lines in zip(signals, pool.map(decode, signals), strict=True):
                assert (lines[-1]["sample_rate"], lines[-1]["samples"]) == (signal.rate, len(signal.pairs))
                assert crn.payloads(lines) == collision.payloads, f"at {signal.rate} samples a second"

    return at_every_rate


@pytest.mark.parametrize("datatype", sigmf_files.DATATYPES)
def test_sigmf_datatype(check, datatype):
    check(partial(sigmf_files.recording, datatype=datatype), "heard.sigmf-meta")


@pytest.mark.parametrize("extension", ["sigmf", "sigmf.gz", "sigmf.xz", "sigmf.zip"])
def test_sigmf_archive(check, extension):
    check(partial(sigmf_files.recording, datatype="ci8"), f"heard.{extension}")


def test_sigmf_captures_that_meet_inside_slots(check):
    check(partial(sigmf_files.recording, datatype="ci8", captures=7), "heard.sigmf-meta")


def test_sigmf_header_bytes(check):
    check(sigmf_files.with_header_bytes, "heard.sigmf-meta")


def test_sigmf_channels(check):
    check(sigmf_files.second_of_three_channels, "heard.sigmf-meta", "--channel 1")


@pytest.mark.parametrize(
    ("name", "dtype", "flags"),
    [
        ("gqrx_20260101_120000_915000000_{rate}_fc.raw", "<f4", ""),
        ("g001_915M_{k}k.cu8", "u1", ""),
        ("g001_915M_{k}k.cs16", "<i2", ""),
        ("heard.CS8", "i1", "--sample-rate {rate}"),
        ("heard.cfile", "<f4", "--sample-rate {k}k"),
        ("usrp_samples.dat", "<i2", "--format cs16 --sample-rate {rate}"),
    ],
)
def test_raw(check, name, dtype, flags):
    check(partial(recorders.raw, dtype=dtype), name, flags)


@pytest.mark.parametrize(("name", "dtype"), [("cu8", "u1"), ("cs8", "i1"), ("cs16", "<i2"), ("cf32", "<f4")])
def test_pipe(check, name, dtype):
    check(partial(recorders.raw, dtype=dtype), "heard", f"--format {name} --sample-rate {{rate}}", piped=True)


@pytest.mark.parametrize(("name", "dtype"), [("BBD_0001.C16", "<i2"), ("BBD_0001.C8", "i1")])
def test_portapack(check, name, dtype):
    check(partial(recorders.portapack, dtype=dtype), name)


@pytest.mark.parametrize("bits", [16, 24])
def test_sdriq(check, bits):
    check(partial(recorders.sdriq, bits=bits), "heard.sdriq")


@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        ("HackRF_20260101_120000Z_915000kHz_IQ.wav", "u1"),
        ("SDRSharp_20260101_120000Z_915000kHz_IQ.wav", "<i2"),
        ("baseband_915000000Hz_12-00-00_01-01-2026.wav", "<i4"),
    ],
)
def test_wav_from_the_wave_module(check, name, dtype):
    check(partial(recorders.pcm_wav, dtype=dtype), name)


WAVS = {
    "float": partial(recorders.wav, dtype="<f4"),
    "auxi": partial(recorders.wav, dtype="<i2", before=AUXI),
    "other chunks": partial(recorders.wav, dtype="u1", before=chunk(b"JUNK", b"odd"), after=chunk(b"LIST", b"INFO")),
    "sizes of 0": partial(recorders.wav, dtype="u1", sizes=0),
    "sizes of all ones": partial(recorders.wav, dtype="u1", sizes=0xFFFFFFFF),
    "sizes too small": partial(recorders.wav, dtype="<i2", sizes=4096),
    "RF64": partial(recorders.rf64, dtype="<i2"),
}


@pytest.mark.parametrize("kind", WAVS)
def test_wav(check, kind):
    check(WAVS[kind], "heard.WAV")


@pytest.mark.parametrize("detached", [False, True])
def test_gnuradio_meta_layout(check, detached):
    check(partial(recorders.gnuradio_meta, detached=detached), "heard.dat")


@pytest.mark.skipif(not GNURADIO_PYTHON, reason="set GNURADIO_PYTHON to a Python that has GNU Radio")
@pytest.mark.parametrize("kind", ["inline", "detached", "wav", "float-wav", "rf64"])
def test_gnuradio_itself(check, kind):
    def write(signal, path):
        source, script = path.with_name("source.cf32"), Path(__file__).with_name("gnuradio_sinks.py")
        recorders.raw(signal, source, "<f4")
        subprocess.run([GNURADIO_PYTHON, script, kind, str(signal.rate), source, path], check=True, timeout=crn.HANG_S)

    check(write, "heard.dat" if kind in ("inline", "detached") else "heard.wav")
