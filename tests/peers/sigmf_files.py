"""Recordings whose metadata and archives come from PyPI's `sigmf`."""

import io
from itertools import pairwise
from pathlib import Path

import numpy as np
from sigmf import SigMFFile

from collision import CARRIER_HZ, Signal

# Each complex datatype, with the numpy type of its components.
DATATYPES = {"ci8": "i1", "cu8": "u1"} | {
    f"c{kind}{bits}_{name}": f"{order}{kind}{bits // 8}"
    for kind, bits in [("f", 32), ("f", 64), ("i", 16), ("i", 32), ("u", 16), ("u", 32)]
    for name, order in [("le", "<"), ("be", ">")]
}


def _describe(signal: Signal, datatype: str, channels: int = 1) -> SigMFFile:
    info = {"core:datatype": datatype, "core:sample_rate": signal.rate, "core:num_channels": channels}
    return SigMFFile(global_info=info)


def _starts(signal: Signal, captures: int) -> list[int]:
    return [len(signal.pairs) * index // captures for index in range(captures)]


def recording(signal: Signal, path: Path, datatype: str, captures: int = 1) -> None:
    """A pair or an archive, by the path's extension."""
    meta = _describe(signal, datatype)
    meta.set_data_file(data_buffer=io.BytesIO(signal.stored(DATATYPES[datatype])))
    for start in _starts(signal, captures):
        meta.add_capture(start, {"core:frequency": CARRIER_HZ})
    meta.tofile(path)


def second_of_three_channels(signal: Signal, path: Path) -> None:
    """The others hold the signal backwards, which has its level and no packet."""
    frames = np.hstack([signal.pairs[::-1], signal.pairs, signal.pairs[::-1]])
    meta = _describe(signal, "ci8", channels=3)
    meta.set_data_file(data_buffer=io.BytesIO(Signal(frames, signal.rate).stored("i1")))
    meta.add_capture(0)
    meta.tofile(path)


def with_header_bytes(signal: Signal, path: Path) -> None:
    """A non-conforming dataset. A header is no whole number of samples, so missing one ruins the rest."""
    header, trailer, samples = b"a header, 19 bytes.", b"the end", signal.stored("<i2")
    starts, dataset = _starts(signal, 3), path.with_name("foreign.dat")
    segments = (samples[4 * start : 4 * end] for start, end in pairwise([*starts, len(signal.pairs)]))
    dataset.write_bytes(b"".join(header + segment for segment in segments) + trailer)
    meta = _describe(signal, "ci16_le")
    meta.set_global_field("core:dataset", dataset.name)
    meta.set_global_field("core:trailing_bytes", len(trailer))
    for start in starts:
        meta.add_capture(start, {"core:header_bytes": len(header)})
    meta.tofile(path)
