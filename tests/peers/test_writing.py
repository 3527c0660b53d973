"""What `crn` writes is valid SigMF, and is still of use when the writing was cut short."""

import subprocess
import time
import warnings

import numpy as np
import pytest
import sigmf
from sigmf import validate

import crn
import sigmf_files
from collision import SLOT_SAMPLES

ENDLESS_RUN = ["run", "--rate", "0.4", "--slots", "100000"]
CUT_KIB = 6001


def validated(path):
    """The entry point of `sigmf_validate`. Its warnings, such as for an undeclared extension, count as failures."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        validate.main((str(path),))
    return sigmf.fromfile(path)


@pytest.mark.parametrize("name", ["cf32", "cs16", "cs8", "cu8"])
def test_transmit(tmp_path, name):
    for out, told in [("plain.cf32", "cf32"), ("sent.sigmf-meta", name)]:
        crn.run("transmit", "--device", 3, "--payload", "-", "--out", tmp_path / out, "--format", told, stdin=b"hi")
    recording = validated(tmp_path / "sent.sigmf-meta")
    assert recording.sample_rate == 2e6
    assert np.abs(recording.read_samples() - np.fromfile(tmp_path / "plain.cf32", np.complex64)).max() < 0.02


def test_record(tmp_path):
    summary = crn.run("run", "--packets", 8, "--record", tmp_path)[-1]
    assert validated(tmp_path / "base.sigmf-meta").sample_count == summary["slots"] * SLOT_SAMPLES


def test_annotations(tmp_path, collision):
    signal = collision.heard_at(2_400_000)
    sigmf_files.recording(signal, tmp_path / "heard.sigmf-meta", "ci16_le")
    crn.run("decode", tmp_path / "heard.sigmf-meta", "--annotate", tmp_path / "notes.sigmf-meta")
    annotated = validated(tmp_path / "notes.sigmf-meta")
    assert annotated.sample_count == len(signal.pairs)
    # The epoch runs from 3 ms to 43 ms, and each packet is marked on its last slot.
    spans = [(note["core:sample_start"], note["core:sample_count"]) for note in annotated.get_annotations()]
    np.testing.assert_allclose(spans, [(7200, 96_000)] + 8 * [(91_200, 12_000)], rtol=0, atol=5)


def assert_decodes_up_to_the_cut(folder):
    slots = (folder / "base.sigmf-data").stat().st_size // (8 * SLOT_SAMPLES)
    delivered = crn.payloads(crn.run(*ENDLESS_RUN[:-1], slots))
    assert len(delivered) > 10
    assert crn.payloads(crn.run("decode", folder / "base.sigmf-meta")) == delivered


def test_a_killed_recording(tmp_path):
    data, deadline = tmp_path / "base.sigmf-data", time.monotonic() + crn.HANG_S
    with subprocess.Popen([crn.BINARY, *ENDLESS_RUN, "--record", tmp_path], stdout=subprocess.DEVNULL) as run:
        try:
            while not data.exists() or data.stat().st_size < CUT_KIB * 1024:
                assert run.poll() is None and time.monotonic() < deadline
                time.sleep(0.005)
        finally:
            run.kill()
    assert_decodes_up_to_the_cut(tmp_path)


def test_a_recording_that_fills_the_disk(tmp_path):
    # With the signal ignored, a write past the limit fails as it does on a full disk.
    limited = ["bash", "-c", f'trap "" XFSZ; ulimit -f {CUT_KIB}; exec "$@"', "-", crn.BINARY]
    done = subprocess.run([*limited, *ENDLESS_RUN, "--record", tmp_path], capture_output=True, timeout=crn.HANG_S)
    assert done.returncode == 1
    assert b"base.sigmf-data" in done.stderr
    assert_decodes_up_to_the_cut(tmp_path)
