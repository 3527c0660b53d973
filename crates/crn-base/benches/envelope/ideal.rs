//! The air interface's code over white noise, with timing, carrier and phase known. It shares nothing with the receiver.

use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

const FRAME_BITS: usize = 287 * 8;
const TAIL_BITS: usize = 6;
const STATES: usize = 1 << TAIL_BITS;

/// How many frames decode with an error, of one for each seed.
pub fn frames_lost(snr_db: f64, seeds: Range<u64>) -> usize {
    let noise_rms = (0.5 * 10f64.powf(-snr_db / 10.0)).sqrt() as f32;
    let is_lost = |&seed: &u64| {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let bits: Vec<bool> = (0..FRAME_BITS + TAIL_BITS).map(|n| n < FRAME_BITS && random.random()).collect();
        let mut register = 0;
        let send = |&bit: &bool| {
            register = (register << 1 | usize::from(bit)) & 0x7F;
            symbols(register).map(|symbol| symbol + noise_rms * random.sample::<f32, _>(StandardNormal))
        };
        viterbi(&bits.iter().map(send).collect::<Vec<_>>()) != bits
    };
    seeds.filter(is_lost).count()
}

fn symbols(register: usize) -> [f32; 2] {
    [0x4F, 0x6D].map(|taps: usize| if (register & taps).count_ones() & 1 == 0 { 1.0 } else { -1.0 })
}

/// The likeliest bits, by unquantized metrics and one traceback over the whole frame.
fn viterbi(heard: &[[f32; 2]]) -> Vec<bool> {
    let [first, second]: [[f32; 2 * STATES]; 2] = [0, 1].map(|n| std::array::from_fn(|register| symbols(register)[n]));
    let mut metrics = [f32::NEG_INFINITY; STATES];
    metrics[0] = 0.0;
    let mut oldest_bits = vec![[false; STATES]; heard.len()];
    for ([a, b], oldest) in heard.iter().zip(&mut oldest_bits) {
        let mut paths = [0.0; 2 * STATES];
        for (pair, metric) in paths.chunks_exact_mut(2).zip(metrics) {
            pair.fill(metric);
        }
        for (register, path) in paths.iter_mut().enumerate() {
            *path += a * first[register] + b * second[register];
        }
        for state in 0..STATES {
            oldest[state] = paths[state + STATES] > paths[state];
            metrics[state] = if oldest[state] { paths[state + STATES] } else { paths[state] };
        }
    }
    let (mut bits, mut state) = (vec![false; heard.len()], 0);
    for (bit, oldest) in bits.iter_mut().zip(&oldest_bits).rev() {
        *bit = state & 1 == 1;
        state = (state + STATES * usize::from(oldest[state])) >> 1;
    }
    bits
}
