"""What theory allows: the code's union bound, BPSK's capacity, and the multiple-access capacity."""

import math
from collections import Counter
from functools import cache

from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

FRAME_BITS = 287 * 8
BANDWIDTH_PER_SYMBOL_RATE = 1.35
# What one packet a slot is worth: 256 bytes in 5,000 symbols.
PACKET_BIT_S_HZ = 2048 / 5000 / BANDWIDTH_PER_SYMBOL_RATE
# The mean of a power that is uniform in dB, within 3 dB of 1.
LAB_MEAN_POWER = math.sinh(0.3 * math.log(10)) / (0.3 * math.log(10))


@cache
def distance_spectrum(max_weight: int = 30) -> Counter[int]:
    """How many paths of each weight leave the trellis's zero state and first come back to it."""
    spectrum: Counter[int] = Counter()
    paths = Counter({(1, 2): 1})
    while paths:
        longer: Counter[tuple[int, int]] = Counter()
        for (state, weight), count in paths.items():
            for register in (state << 1, state << 1 | 1):
                total = weight + sum((register & taps).bit_count() % 2 for taps in (0x4F, 0x6D))
                if total <= max_weight and register % 64:
                    longer[register % 64, total] += count
                elif total <= max_weight:
                    spectrum[total] += count
        paths = longer
    return spectrum


def union_bound(snr_db: float) -> float:
    """On a frame's error probability, with ideal synchronization."""
    snr = 10 ** (snr_db / 10)
    return FRAME_BITS * sum(n * float(norm.sf(math.sqrt(2 * d * snr))) for d, n in distance_spectrum().items())


def union_bound_snr_db(error_rate: float) -> float:
    return float(brentq(lambda snr_db: union_bound(snr_db) - error_rate, -1, 6))


def bpsk_snr_db(bits_per_symbol: float) -> float:
    """The Es/N0 at which BPSK has this capacity."""

    def capacity(snr_db: float) -> float:
        mean = 4 * 10 ** (snr_db / 10)
        doubt, _ = quad(lambda llr: norm.pdf(llr, mean, math.sqrt(2 * mean)) * math.log2(1 + math.exp(-llr)), -60, 60)
        return 1 - float(doubt)

    return float(brentq(lambda snr_db: capacity(snr_db) - bits_per_symbol, -10, 5))


def sum_capacity_bit_s_hz(senders: int, snr_db: float) -> float:
    """Of the Gaussian multiple-access channel over the occupied band, at the mean power of `lab`."""
    return math.log2(1 + senders * LAB_MEAN_POWER * 10 ** (snr_db / 10) / BANDWIDTH_PER_SYMBOL_RATE)
