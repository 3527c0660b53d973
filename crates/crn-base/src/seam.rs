//! Finds where one epoch gave way to the next with the same senders, as when a recording begins in mid-epoch.
//!
//! While senders repeat their packets, two slots' samples correlate just as their rows of the transmission matrix do.
//! Across a change of packets they hardly correlate at all.

use crn_dsp::{Isa, kernels};
use crn_phy::DEVICE_IDS;
use crn_phy::layout::{BURST, SLOT_SYMBOLS};
use num_complex::Complex32;

use crate::epoch::{EpochSlot, Sender};

/// A correlation's variance, for two slots of power 1, with the model's errors.
const SCATTER: f32 = 1.0 / 2500.0;
/// The correlation that was expected across a seam must stand this far above its scatter, and this little be found.
const LEAST_EXPECTED: f32 = 40.0;
const MOST_FOUND: f32 = 0.3;

/// A slot is compared with this many before it.
const REACH: usize = 4;

/// How a slot correlates with those before it, the nearest first: as expected and as found, in energy over the scatter.
pub(crate) type Likeness = [(f32, f32); REACH];

/// For the last of an epoch's good slots. `senders` are those that all still hold.
pub(crate) fn compare(slots: &[&EpochSlot], senders: &[Sender]) -> Likeness {
    let Some((last, earlier)) = slots.split_last() else { return Likeness::default() };
    let gain = |row: usize| senders.iter().map(move |sender| sender.gains[row]);
    let signal = |row: usize| gain(row).map(|gain| gain.norm_sqr()).sum::<f32>();
    let (own, own_power) = (earlier.len(), 2.0 * (last.fit.pilots.power + last.noise()));
    let likeness = |row: usize| {
        let slot = earlier[row];
        let expected: Complex32 = gain(row).zip(gain(own)).map(|(a, b)| a.conj() * b).sum();
        // The even samples hold half the energy, and nearly all that there is to learn.
        let [earlier, later] = [slot, last].map(|slot| slot.wave.parts().map(|part| &part[..SLOT_SYMBOLS]));
        let found = kernels::inner(Isa::current(), earlier, later) * (2.0 / BURST.len() as f32);
        let gains_error = (signal(row) * last.noise() + signal(own) * slot.noise()) / DEVICE_IDS as f32;
        let scatter = SCATTER * own_power * 2.0 * (slot.fit.pilots.power + slot.noise()) + gains_error;
        (expected.norm_sqr() / scatter, found.norm_sqr() / scatter)
    };
    std::array::from_fn(|back| own.checked_sub(back + 1).map(likeness).unwrap_or_default())
}

/// The first good slot after the likeliest seam, if there is one. Each row is one slot's [`compare`].
pub(crate) fn find(rows: &[Likeness]) -> Option<usize> {
    let missing = |first: usize| {
        let across = rows[first..].iter().take(REACH).enumerate().flat_map(|(after, row)| &row[after..]);
        let (expected, found) = across.fold((0.0, 0.0), |sums, pair| (sums.0 + pair.0, sums.1 + pair.1));
        (expected > LEAST_EXPECTED && found < MOST_FOUND * expected).then_some((first, expected - found / MOST_FOUND))
    };
    (1..rows.len()).filter_map(missing).max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
}
