"""A transmitter written from docs/reference/air-interface.md alone, to show that the page is enough."""

import math
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Samples = NDArray[np.complex128]

# The page cites these tables of 3GPP TS 38.212 and does not print them.
BASE_GRAPHS = Path(__file__).parents[2] / "crates/crn-phy/src/code/ldpc"
LIFTING_BASES = (2, 3, 5, 7, 9, 11, 13, 15)
COVER, SCRAMBLER, WHITENING, ROTATION, COEFFICIENT = range(1, 6)
SYNC_WORD = bytes.fromhex("016306db372b85e5")
ROLL_OFF = 0.35
PULSE_REACH = 8


def word(domain: int, key: int, index: int) -> int:
    z = ((domain << 56 | key) + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def stream(domain: int, key: int, length: int) -> bytes:
    return b"".join(word(domain, key, index).to_bytes(8) for index in range(length // 8 + 1))[:length]


def bits(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def crc32c(data: bytes) -> int:
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (crc & 1) * 0x82F63B78  # 0x1EDC6F41, reflected.
    return crc ^ 0xFFFFFFFF


def gf_multiply(a: int, b: int) -> int:
    product = 0
    for place in reversed(range(8)):
        product = product << 1 ^ (product >> 7) * 0x11B ^ (b >> place & 1) * a
    return product


def conv(message: Bits) -> Bits:
    register, coded = 0, []
    for bit in message.tolist() + [0] * 6:
        register = (register << 1 | bit) & 0x7F
        coded += [(register & taps).bit_count() & 1 for taps in (0x4F, 0x6D)]
    return np.array(coded, np.uint8)


def solve(equations: list[int]) -> list[int]:
    """Solves a square system over GF(2). Bit 0 of an equation is its constant, and bit j + 1 marks unknown j."""
    pivots: dict[int, int] = {}
    for equation in equations:
        while equation.bit_length() in pivots:
            equation ^= pivots[equation.bit_length()]
        pivots[equation.bit_length()] = equation
    known = 1
    for place in range(1, len(equations) + 1):
        known |= ((pivots[place + 1] & known).bit_count() & 1) << place
    return [known >> place & 1 for place in range(1, len(equations) + 1)]


def ldpc(message: Bits) -> Bits:
    k = len(message)
    graph, columns = (2, 10) if k <= 3840 else (1, 22)
    kb = 22 if graph == 1 else 10 if k > 640 else 9 if k > 560 else 8
    sizes = ((base << power, index) for index, base in enumerate(LIFTING_BASES) for power in range(8))
    z, lifting_set = min((size, index) for size, index in sizes if kb * size >= k and size <= 384)
    systematic = message.tolist() + [0] * (columns * z - k)
    table = np.loadtxt(BASE_GRAPHS / f"base_graph_{graph}.txt", dtype=int).tolist()
    equations = [0] * (max(entry[0] for entry in table) + 1) * z
    for row, column, *shifts in table:
        for i in range(z):
            place = column * z + (i + shifts[lifting_set]) % z
            equations[row * z + i] ^= systematic[place] if column < columns else 2 << (place - columns * z)
    return np.array((systematic[2 * z : k] + solve(equations))[: 2 * k], np.uint8)


def stride(length: int) -> int:
    # In integers, so that rounding cannot move the bound.
    return next(s for s in range(length) if 1000 * s >= 382 * length and math.gcd(s, length) == 1)


def pulse(t: NDArray[np.float64]) -> NDArray[np.float64]:
    """The root-raised cosine, `t` symbols from its peak. This form has no 0/0 to treat apart."""
    skirts = sum(np.sinc(ROLL_OFF * t + side / 4) * np.cos(np.pi * (t + side / 4)) for side in (1, -1))
    return np.where(abs(t) <= PULSE_REACH, (1 - ROLL_OFF) * np.sinc((1 - ROLL_OFF) * t) + ROLL_OFF * skirts, 0.0)


@dataclass(frozen=True)
class Transmitter:
    device: int
    field: Literal["complex", "gf256"] = "complex"
    code: Literal["conv", "ldpc"] = "conv"
    max_payload: int = 256
    symbol_rate: float = 1e6
    network: int = 0
    boot: int = 0

    @property
    def version(self) -> int:
        return 1 if (self.code, self.max_payload) == ("conv", 256) else 2

    def packet(self, payload: bytes, seq: int) -> bytes:
        header = bytes([self.version, self.device]) + self.boot.to_bytes(4) + seq.to_bytes(4) + len(payload).to_bytes(2)
        reserved, tag = bytes(3 if self.version == 1 else 0), bytes(8)
        whitening = stream(WHITENING, (self.boot & 0xFFFFFF) << 32 | seq, self.max_payload)
        whitened = bytes(a ^ b for a, b in zip(payload.ljust(self.max_payload, b"\0"), whitening, strict=True))
        body = header + reserved + whitened + tag
        return body + zlib.crc32(body).to_bytes(4)

    def coefficient(self, slot: int) -> int:
        return 1 + word(COEFFICIENT, self.device, (slot + self.network) % 257) % 255

    def rotation(self, slot: int) -> int:
        """In 65,536ths of a turn."""
        return word(ROTATION, self.network << 8 | self.device, slot) >> 48

    def frame(self, payload: bytes, seq: int, slot: int) -> bytes:
        factor = self.coefficient(slot) if self.field == "gf256" else 1
        scaled = bytes(gf_multiply(byte, factor) for byte in self.packet(payload, seq))
        return scaled + crc32c(scaled).to_bytes(4)

    def data_bits(self, payload: bytes, seq: int, slot: int) -> Bits:
        coded = (conv if self.code == "conv" else ldpc)(bits(self.frame(payload, seq, slot)))
        d = len(coded)
        data = np.empty_like(coded)
        data[np.arange(d) * (1759 if self.version == 1 else stride(d)) % d] = coded
        return data ^ bits(stream(SCRAMBLER, self.device, d // 8 + 1))[:d]

    def signature(self) -> Bits:
        x = [1]
        while len(x) < 255:
            x.append(gf_multiply(x[-1], 3))
        row = np.array([(self.device & element).bit_count() & 1 for element in [*x, 0]], np.uint8)
        return row ^ bits(stream(COVER, int(self.field == "gf256"), 32))

    def symbols(self, payload: bytes, seq: int, slot: int) -> Samples:
        """One slot, guards included."""
        data = self.data_bits(payload, seq, slot)
        length = 5000 if self.version == 1 else math.ceil((len(data) + 368) / 40) * 40
        guard = (length - len(data) - 320) // 2
        split = length // 2 - 192 - guard
        burst = np.concatenate([data[:split], bits(SYNC_WORD), self.signature(), data[split:]])
        turn = np.exp(2j * np.pi * self.rotation(slot) / 65536)
        return np.asarray(np.pad(1.0 - 2.0 * burst, guard) * turn, np.complex128)

    def send(self, payload: bytes, seq: int, slots: range, sample_rate: float) -> Samples:
        """One packet in each of these consecutive slots. A symbol has the energy of one symbol period at power 1."""
        symbols = np.concatenate([self.symbols(payload, seq, slot) for slot in slots])
        times = np.arange(round(len(symbols) * sample_rate / self.symbol_rate)) * self.symbol_rate / sample_rate
        samples = np.zeros(len(times), np.complex128)
        for lag in range(-PULSE_REACH, PULSE_REACH + 1):
            near = times.astype(int) + lag
            # Clipping lands in a guard, which is zero.
            samples += symbols.take(near, mode="clip") * pulse(times - near)
        return samples
