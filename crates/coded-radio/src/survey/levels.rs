//! Level, DC and clipping, and the loudest stretch of a capture.

use crn_capture::Format;
use crn_dsp::{Isa, append, kernels, vectorized};
use num_complex::{Complex32, Complex64};
use serde::Serialize;

use super::texture::Texture;

/// Five slots at 20 MS/s, in 4 MB.
const EXCERPT_SAMPLES: usize = 1 << 19;
/// Floats, and 12 bits kept in 16, clip at a level that no format states: values pile up this close to their peak.
const NEAR_PEAK: f32 = 0.999;
/// Unclipped noise and bursts spend far less of their time near their peak.
const HEAVY_CLIPPING: f64 = 0.01;
/// Below this an integer's peak is a few steps, and is often reached without clipping.
const COARSE_PEAK: f32 = 1e-3;

/// With an rms under this many of the converter's steps, rounding is more noise than a collision bears.
const LEAST_STEPS: f64 = 1.0;

/// Measures a stream in bounded memory.
pub struct Meter {
    format: Format,
    samples: u64,
    sum: Complex64,
    /// Of I, and of Q.
    energy: [f64; 2],
    peak: f32,
    clipped: u64,
    texture: Texture,
    excerpts: Option<[Excerpt; 2]>,
}

#[derive(Default)]
struct Excerpt {
    samples: Vec<Complex32>,
    energy: f64,
}

/// Decibels are relative to a complex sample of magnitude 1, and absent where there is no power.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Levels {
    /// The mean power.
    pub rms_db: Option<f64>,
    /// The largest I or Q.
    pub peak_db: Option<f64>,
    /// The power of the mean.
    pub dc_db: Option<f64>,
    /// The share of I and Q values at the end of their range.
    pub clipped: f64,
}

/// Levels of all of a capture until it gives a packet, and of a sample of it throughout, which costs far less.
pub struct Gauge {
    pub whole: Meter,
    sampled: Meter,
    blocks: u64,
}

impl Gauge {
    pub fn new(format: Format) -> Self {
        Self { whole: Meter::new(format), sampled: Meter { excerpts: None, ..Meter::new(format) }, blocks: 0 }
    }

    pub fn push(&mut self, block: &[Complex32], is_whole_wanted: bool) {
        if is_whole_wanted {
            self.whole.push(block);
        }
        // The sample cannot begin with the packets: threads vary their time.
        if self.blocks < 64 || self.blocks.is_multiple_of(31) {
            self.sampled.push(block);
        }
        self.blocks += 1;
    }

    pub fn meter(&self, has_packets: bool) -> &Meter {
        if has_packets { &self.sampled } else { &self.whole }
    }
}

impl Meter {
    pub fn new(format: Format) -> Self {
        let excerpts = Some(Default::default());
        Self {
            format,
            samples: 0,
            sum: Complex64::ZERO,
            energy: [0.0; 2],
            peak: 0.0,
            clipped: 0,
            texture: Texture::default(),
            excerpts,
        }
    }

    pub fn push(&mut self, block: &[Complex32]) {
        let ((sum, energy), peak) = (sums(block), kernels::sum_and_peak(Isa::current(), block).1);
        let earlier_rail = self.rail();
        self.peak = self.peak.max(peak);
        let rail = self.rail();
        if NEAR_PEAK * rail > earlier_rail {
            self.clipped = 0;
        }
        if peak >= rail {
            self.clipped +=
                block.iter().map(|x| u64::from(x.re.abs() >= rail) + u64::from(x.im.abs() >= rail)).sum::<u64>();
        }
        self.texture.push(block);
        self.samples += block.len() as u64;
        self.sum += sum;
        self.energy = [self.energy[0] + energy[0], self.energy[1] + energy[1]];

        if let Some([loudest, latest]) = &mut self.excerpts {
            append(&mut latest.samples, block);
            latest.energy += energy[0] + energy[1];
            if latest.samples.len() >= EXCERPT_SAMPLES {
                if latest.energy > loudest.energy {
                    std::mem::swap(loudest, latest);
                }
                latest.samples.clear();
                latest.energy = 0.0;
            }
        }
    }

    /// The level from which a value counts as clipped.
    fn rail(&self) -> f32 {
        match self.format.clip_level() {
            Some(level) if self.format.sample_bytes() == 2 || self.peak < COARSE_PEAK => level,
            level => (NEAR_PEAK * self.peak).min(level.unwrap_or(f32::MAX)).max(f32::MIN_POSITIVE),
        }
    }

    pub fn loudest(&self) -> &[Complex32] {
        let power = |excerpt: &Excerpt| excerpt.energy / excerpt.samples.len().max(EXCERPT_SAMPLES / 4) as f64;
        let loudest = self.excerpts.iter().flatten().max_by(|a, b| power(a).total_cmp(&power(b)));
        loudest.map_or(&[], |excerpt| &excerpt.samples)
    }

    pub fn levels(&self) -> Levels {
        let samples = self.samples.max(1) as f64;
        let decibels = |power: f64| (power > 0.0).then(|| (100.0 * power.log10()).round() / 10.0 + 0.0);
        Levels {
            rms_db: decibels((self.energy[0] + self.energy[1]) / samples),
            peak_db: decibels(f64::from(self.peak).powi(2)),
            dc_db: decibels((self.sum / samples).norm_sqr()),
            clipped: (1e6 * self.clipped as f64 / (2.0 * samples)).round() / 1e6,
        }
    }

    /// What the values say is wrong, with its cure.
    pub fn doubt(&self) -> Option<String> {
        let (format, clipped, samples) = (self.format, self.levels().clipped, self.samples.max(1) as f64);
        if self.samples < 1000 || self.peak == 0.0 {
            return None;
        }
        let powers = self.energy.map(|energy| energy / samples);
        let [i, q] = [powers[0] - (self.sum.re / samples).powi(2), powers[1] - (self.sum.im / samples).powi(2)];
        // Bytes that mean nothing are uniform over the range, which is a power of a third.
        let is_uniform = |power: &f64| (power - 1.0 / 3.0).abs() < 0.02 && clipped < 0.03 && self.texture.is_flat();
        let is_other_type = match format.full_scale_is_known() {
            true => powers.iter().any(is_uniform),
            false => !(1e-15..1e15).contains(&self.peak),
        };
        let steps = self.texture.step().map(|step| i.max(q).max(0.0).sqrt() / f64::from(step));
        Some(if matches!(format, Format::Cs8 | Format::Cu8) && self.texture.is_inside_out() {
            let other = if format == Format::Cs8 { Format::Cu8 } else { Format::Cs8 };
            format!("few values are near zero, as when {other} is read as {format}: try --format {other}")
        } else if is_other_type {
            format!("the values look like another sample type read as {format}: check --format")
        } else if let Some(steps) =
            steps.filter(|&steps| steps < LEAST_STEPS && (self.peak < 0.1 || self.texture.levels() > 2))
        {
            format!(
                "too little gain: I and Q have an rms of {steps:.2} of the converter's steps. Raise the recorder's gain"
            )
        } else if i.min(q) < 0.01 * i.max(q) {
            let (dead, db) = (if i < q { "I" } else { "Q" }, 10.0 * (i.max(q) / i.min(q).max(0.0)).log10());
            let level = if db < 60.0 { format!("{db:.0} dB below the other") } else { "constant".into() };
            format!(
                "{dead} is dead ({level}), so this is a real signal and not IQ: check the recorder's channels, and --format"
            )
        } else if self.texture.is_copied() {
            "Q is a copy of I, so this is a real signal and not IQ: check the recorder's channels, and --format".into()
        } else if clipped > HEAVY_CLIPPING {
            format!("{:.1}% of values are clipped: lower the recorder's gain", 100.0 * clipped)
        } else {
            return None;
        })
    }
}

/// The sum of the samples, and the energies of I and of Q. Many running sums let the compiler use vectors.
fn sums(block: &[Complex32]) -> (Complex64, [f64; 2]) {
    let [mut sums, mut energies] = [[0.0_f64; 128]; 2];
    vectorized(
        #[inline(always)]
        || {
            for piece in bytemuck::cast_slice::<_, f32>(block).chunks(sums.len()) {
                for ((sum, energy), &x) in sums.iter_mut().zip(&mut energies).zip(piece) {
                    (*sum, *energy) = (*sum + f64::from(x), *energy + f64::from(x) * f64::from(x));
                }
            }
        },
    );
    let parts = |all: [f64; 128]| [0, 1].map(|part| all[part..].iter().step_by(2).sum());
    let [re, im] = parts(sums);
    (Complex64::new(re, im), parts(energies))
}
