"""A transmitter that knows only docs/reference/air-interface.md meets its vectors, and `crn decode` understands it."""

import zlib

import numpy as np
import pytest

import crn
from transmitter import Transmitter, stride

SNR_DB = 15


def first_word(bits):
    return np.packbits(bits[:32]).tobytes().hex()


def test_the_vector_of_version_1():
    sender = Transmitter(3)
    frame = sender.frame(b"hello", 0, 40)
    assert frame[15:23].hex() == "67f07eebfa847418"
    assert frame[279:].hex() == "6681a092217e02d2"
    assert first_word(sender.data_bits(b"hello", 0, 40)) == "c2b7275f"
    assert first_word(sender.signature()) == "6314db5b"
    assert sender.rotation(40) == 7702
    assert sender.coefficient(40) == 20


@pytest.mark.parametrize(
    ("code", "size", "d", "s", "slot_length", "first", "crc"),
    [
        ("conv", 32, 972, 373, 1360, "94dbf8a1", 0x936AB6A0),
        ("ldpc", 32, 960, 367, 1360, "358388b5", 0xD3F3D7E6),
        ("ldpc", 256, 4544, 1737, 4920, "484db1b5", 0xB729A08E),
        ("ldpc", 1000, 16448, 6285, 16840, "3e8420d4", 0x3100104D),
    ],
)
def test_the_vectors_of_version_2(code, size, d, s, slot_length, first, crc):
    sender = Transmitter(3, code=code, max_payload=size)
    data = sender.data_bits(b"hello", 0, 0)
    assert (len(data), stride(d), len(sender.symbols(b"hello", 0, 0))) == (d, s, slot_length)
    assert (first_word(data), zlib.crc32(data.tobytes())) == (first, crc)


@pytest.mark.parametrize(
    ("field", "code", "size", "symbol_rate", "sample_rate", "count"),
    [
        ("complex", "conv", 256, 1_000_000, 2_000_000, 3),
        ("gf256", "conv", 256, 1_000_000, 2_000_000, 2),
        ("complex", "conv", 256, 250_000, 500_000, 2),  # Version 1's burst at another rate.
        ("complex", "conv", 16, 100_000, 200_000, 3),
        ("gf256", "conv", 1000, 2_000_000, 4_000_000, 2),
        ("gf256", "ldpc", 16, 1_000_000, 2_000_000, 3),
        ("complex", "ldpc", 1000, 10_000_000, 20_000_000, 3),
        # Each side of the sizes at which Kb or the base graph changes.
        ("complex", "ldpc", 42, 1_000_000, 2_000_000, 2),
        ("complex", "ldpc", 43, 333_000, 1_024_000, 2),
        ("gf256", "ldpc", 52, 500_000, 1_000_000, 2),
        ("complex", "ldpc", 53, 1_000_000, 2_400_000, 3),
        ("complex", "ldpc", 452, 1_000_000, 2_000_000, 2),
        ("gf256", "ldpc", 453, 1_000_000, 2_000_000, 2),
    ],
)
def test_a_noisy_collision_decodes(tmp_path, field, code, size, symbol_rate, sample_rate, count):
    rng = np.random.default_rng(size)
    devices = rng.choice(256, count, replace=False).tolist()
    sent = [(device, rng.bytes(length)) for device, length in zip(devices, (size, 5, 0), strict=False)]
    air = 0
    for device, payload in sent:
        boot, seq = rng.integers(2**32, size=2).tolist()
        sender = Transmitter(device, field, code, size, symbol_rate, boot=boot)
        gain = rng.uniform(1, 1.4) * np.exp(2j * np.pi * rng.random())
        air = air + gain * sender.send(payload, seq, range(40, 40 + count), sample_rate)
    # The receiver is not told where the slots begin.
    air = np.pad(air, (int(rng.integers(1000)), len(air) // count))
    deviation = np.sqrt(sample_rate / symbol_rate / 10 ** (SNR_DB / 10) / 2)
    air += rng.normal(0, deviation, 2 * len(air)).view(complex)
    path = tmp_path / "air.cf32"
    air.astype("<c8").tofile(path)

    settings = ["--field", field, "--code", code, "--max-payload-bytes", size, "--symbol-rate", symbol_rate]
    assert crn.payloads(crn.run("decode", path, "--sample-rate", sample_rate, *settings)) == sorted(sent)
