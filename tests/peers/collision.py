"""One collision of eight senders, mixed and resampled without any of the product's code."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample

import crn

SENT_RATE = 2_000_000
SYMBOL_RATE = 1_000_000
SLOT_SAMPLES = 10_000
DEVICES = (0, 3, 41, 77, 128, 200, 254, 255)
SNR_DB = 12
CARRIER_HZ = 915_000_000


@dataclass(frozen=True)
class Signal:
    """Pairs of I and Q within ±1, and their rate."""

    pairs: NDArray[np.float32]
    rate: int

    def stored(self, dtype: str) -> bytes:
        """The pairs as a numpy type such as `<i2`. An integer type's whole range is used."""
        if np.dtype(dtype).kind == "f":
            return self.pairs.astype(dtype).tobytes()
        limits = np.iinfo(dtype)
        scaled = (self.pairs.astype(np.float64) + 1) / 2 * (limits.max - limits.min) + limits.min
        return np.rint(scaled).astype(dtype).tobytes()


class Collision:
    """Eight slots from `crn transmit`, with part of a slot of noise before and after."""

    def __init__(self, folder: Path) -> None:
        rng = np.random.default_rng(1)
        self.payloads = [(device, rng.bytes(rng.integers(1, 257).item())) for device in DEVICES]
        self._sum = np.zeros(9 * SLOT_SAMPLES, np.complex128)
        time_s = np.arange(len(self._sum)) / SENT_RATE
        frequency_hz = np.fft.fftfreq(len(self._sum), 1 / SENT_RATE)
        for device, payload in self.payloads:
            path = folder / f"{device}.cf32"
            crn.run("transmit", "--device", device, "--payload", "-", "--slots", 8, "--out", path, stdin=payload)
            sent = np.fromfile(path, np.complex64)
            spectrum = np.fft.fft(sent / np.std(sent), len(self._sum))
            delay_s = 0.003 + rng.uniform(-0.25, 0.25) / SYMBOL_RATE
            delayed = np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequency_hz * delay_s))
            carrier = np.exp(2j * np.pi * (rng.uniform(-100, 100) * time_s + rng.uniform()))
            self._sum += 10 ** (rng.uniform(-3, 3) / 20) * delayed * carrier

    def heard_at(self, rate: int) -> Signal:
        """With white noise over the whole sampled band, and its peak just inside full scale."""
        samples = resample(self._sum, len(self._sum) * rate // SENT_RATE)
        deviation = np.sqrt(rate / SYMBOL_RATE / 10 ** (SNR_DB / 10) / 2)
        noise = np.random.default_rng(rate).normal(0, deviation, (len(samples), 2))
        pairs = np.column_stack([samples.real, samples.imag]) + noise
        return Signal((0.99 * pairs / np.abs(pairs).max()).astype(np.float32), rate)
