//! The air between radios that share no grid: each has its own crystal, and starts when it likes.

use crn_dsp::Planar;
use num_complex::Complex32;

use crate::air::TRANSMITTERS;
use crate::random::Draw;
use crate::{Air, Channel, SAMPLES_PER_SYMBOL};

const CRYSTAL_PPM: f64 = 20.0;
const CARRIER_HZ: f64 = 915e6;

/// An [`Air`] in which each crystal is off by up to 20 ppm, for its sample clock and for a carrier of 915 MHz.
///
/// A transmitter that was silent in the slot before starts anywhere in this one, and runs into the next. One that goes
/// on keeps to its own clock.
#[derive(Clone)]
pub struct FreeAir {
    air: Air,
    /// For each transmitter: the slot after its latest burst, and the delay in samples that a burst then has.
    next: [Option<(u64, f64)>; TRANSMITTERS],
    /// This slot's sum, and what has reached into the next.
    sums: [Planar; 2],
}

impl FreeAir {
    /// The same powers, noise, echoes and phase noise as `air` has.
    pub fn new(air: Air) -> Self {
        Self { air, next: [None; TRANSMITTERS], sums: Default::default() }
    }

    /// How much too fast a transmitter's crystal runs.
    fn error_ppm(&self, transmitter: u8) -> f64 {
        Draw::new(self.air.seed).with(transmitter.into()).between(-CRYSTAL_PPM, CRYSTAL_PPM)
    }
}

impl Channel for FreeAir {
    fn hear(&mut self, slot: u64, bursts: &[(u8, &[Complex32])], heard: &mut [Complex32]) {
        let samples = heard.len();
        self.sums.swap(0, 1);
        self.sums[1].reset(samples);
        if self.sums[0].re.len() != samples {
            self.sums[0].reset(samples);
        }
        for &(transmitter, burst) in bursts {
            let (error, mut link) = (1e-6 * self.error_ppm(transmitter), self.air.link(transmitter));
            let drawn = || Draw::new(self.air.seed).with(transmitter.into()).with(slot).between(0.0, samples as f64);
            let delay =
                self.next[usize::from(transmitter)].filter(|next| next.0 == slot).map_or_else(drawn, |next| next.1);
            // At the slot's edge a transmitter that never pauses pads or trims its guard.
            self.next[usize::from(transmitter)] =
                Some((slot + 1, (delay - error * samples as f64).clamp(0.0, samples as f64)));
            (link.delay_symbols, link.frequency_hz) = (delay.fract() / SAMPLES_PER_SYMBOL, error * CARRIER_HZ);
            self.air.begin_slot(slot, samples);
            self.air.add_by(transmitter, link, error, burst);
            let [now, later] = self.sums.each_mut().map(Planar::parts_mut);
            for ((now, later), arrival) in now.into_iter().zip(later).zip(self.air.sum.parts()) {
                now[delay as usize..].iter_mut().chain(later).zip(arrival).for_each(|(sum, x)| *sum += x);
            }
        }
        self.air.front_end.receive(&self.sums[0], slot, heard);
    }
}
