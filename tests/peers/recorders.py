"""Files as other programs lay them out, from Python's `wave` and `struct`."""

import struct
import wave
import zlib
from pathlib import Path

import numpy as np

from collision import CARRIER_HZ, Signal


def raw(signal: Signal, path: Path, dtype: str) -> None:
    path.write_bytes(signal.stored(dtype))


def portapack(signal: Signal, path: Path, dtype: str) -> None:
    raw(signal, path, dtype)
    path.with_suffix(".TXT").write_text(f"sample_rate={signal.rate}\r\ncenter_frequency={CARRIER_HZ}\r\n")


def sdriq(signal: Signal, path: Path, bits: int) -> None:
    """SDRangel keeps 24-bit samples in 32-bit words."""
    header = struct.pack("<IQQII", signal.rate, CARRIER_HZ, 1_767_225_600_000, bits, 0)
    samples = np.rint(signal.pairs * 2 ** (bits - 1)).astype("<i2" if bits == 16 else "<i4")
    path.write_bytes(header + struct.pack("<I", zlib.crc32(header)) + samples.tobytes())


def pcm_wav(signal: Signal, path: Path, dtype: str) -> None:
    with wave.open(str(path), "wb") as file:
        file.setnchannels(2)
        file.setsampwidth(np.dtype(dtype).itemsize)
        file.setframerate(signal.rate)
        file.writeframes(signal.stored(dtype))


def chunk(name: bytes, body: bytes, size: int | None = None) -> bytes:
    return name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)


def _format_chunk(rate: int, dtype: str) -> bytes:
    width, tag = np.dtype(dtype).itemsize, 3 if np.dtype(dtype).kind == "f" else 1
    return chunk(b"fmt ", struct.pack("<HHIIHH", tag, 2, rate, 2 * width * rate, 2 * width, 8 * width))


AUXI = chunk(b"auxi", struct.pack("<16HI", *[2026, 1, 4, 1, 12, 0, 0, 0] * 2, CARRIER_HZ).ljust(164, b"\0"))


def wav(
    signal: Signal, path: Path, dtype: str, before: bytes = b"", after: bytes = b"", sizes: int | None = None
) -> None:
    """With other chunks before and after the samples, and with `sizes` in place of the true ones."""
    data = chunk(b"data", signal.stored(dtype), sizes)
    path.write_bytes(chunk(b"RIFF", b"WAVE" + _format_chunk(signal.rate, dtype) + before + data + after, sizes))


def rf64(signal: Signal, path: Path, dtype: str) -> None:
    samples = signal.stored(dtype)
    rest = _format_chunk(signal.rate, dtype) + chunk(b"data", samples, 0xFFFFFFFF)
    sizes = chunk(b"ds64", struct.pack("<QQQI", 40 + len(rest), len(samples), len(signal.pairs), 0))
    path.write_bytes(chunk(b"RF64", b"WAVE" + sizes + rest, 0xFFFFFFFF))


def meta_header(rate: float, start_s: float, data_bytes: int) -> bytes:
    """A File Meta Sink's header for complex floats: a serialised dictionary, and an empty one for extras."""
    entries = {
        b"strt": struct.pack(">BQ", 11, 150),
        b"bytes": struct.pack(">BQ", 11, data_bytes),
        b"cplx": b"\0",
        b"type": struct.pack(">Bi", 3, 5),
        b"size": struct.pack(">Bi", 3, 8),
        b"rx_time": struct.pack(">BIBQBd", 12, 2, 11, 0, 4, start_s),
        b"rx_rate": struct.pack(">Bd", 4, rate),
        b"version": struct.pack(">Bi", 3, 0),
    }
    pairs = (struct.pack(">BBBH", 9, 7, 2, len(key)) + key + value for key, value in entries.items())
    return b"".join(pairs) + b"\6\6"


def gnuradio_meta(signal: Signal, path: Path, detached: bool) -> None:
    segment = 25_001
    with path.open("wb") as file:
        headers = []
        for start in range(0, len(signal.pairs), segment):
            samples = signal.pairs[start : start + segment].tobytes()
            headers.append(meta_header(signal.rate, start / signal.rate, len(samples)))
            file.write(samples if detached else headers[-1] + samples)
    if detached:
        Path(f"{path}.hdr").write_bytes(b"".join(headers))
