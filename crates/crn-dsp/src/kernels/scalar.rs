//! The kernels, one element at a time.

use num_complex::{Complex32, Complex64};

use super::{BLOCK, LAGS};

pub(super) fn filter([re, im]: [&mut [f32]; 2], taps: &[Complex32], x: &[f32]) {
    for (k, tap) in taps.iter().enumerate() {
        for ((re, im), x) in re.iter_mut().zip(&mut *im).zip(&x[k..]) {
            *re += tap.re * x;
            *im += tap.im * x;
        }
    }
}

pub(super) fn filter_real(out: &mut [f32], taps: &[f32], x: &[f32], stride: usize) {
    for (i, out) in out.iter_mut().enumerate() {
        *out = taps.iter().enumerate().map(|(k, tap)| tap * x[i + stride * k]).sum();
    }
}

pub(super) fn combine(out: [&mut [f32]; 2], weights: &[Complex32], x: &[[&[f32]; 2]]) {
    combine_from(0, out, weights, x);
}

pub(super) fn combine_from(first: usize, [re, im]: [&mut [f32]; 2], weights: &[Complex32], x: &[[&[f32]; 2]]) {
    let (re, im) = (&mut re[first..], &mut im[first..]);
    re.fill(0.0);
    im.fill(0.0);
    weights.iter().zip(x).for_each(|(&weight, x)| add_scaled([re, im], weight, x.map(|part| &part[first..])));
}

pub(super) fn add_scaled([re, im]: [&mut [f32]; 2], weight: Complex32, x: [&[f32]; 2]) {
    for ((re, im), x) in re.iter_mut().zip(im).zip(elements(x)) {
        let term = weight * x;
        *re += term.re;
        *im += term.im;
    }
}

pub(super) fn add_scaled_real(out: &mut [f32], weight: f32, x: &[f32]) {
    out.iter_mut().zip(x).for_each(|(out, x)| *out += weight * x);
}

pub(super) fn inner(a: [&[f32]; 2], b: [&[f32]; 2]) -> Complex32 {
    elements(a).zip(elements(b)).map(|(a, b)| a.conj() * b).sum()
}

pub(super) fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(super) fn lagged_dots(a: &[f32], b: &[f32]) -> [f32; LAGS] {
    std::array::from_fn(|lag| dot(&a[lag..], b))
}

pub(super) fn block_dots(out: &mut [f32], a: &[f32], b: &[f32]) {
    out.iter_mut().zip(a.chunks(BLOCK).zip(b.chunks(BLOCK))).for_each(|(out, (a, b))| *out = dot(a, b));
}

pub(super) fn turn(x: &mut [Complex32], [re, im]: [&[Complex32]; 2], phasor: Complex32) {
    x.iter_mut().zip(re.iter().zip(im)).for_each(|(x, (re, im))| *x = *x * Complex32::new(re.re, im.im) * phasor);
}

pub(super) fn rotate([re, im]: [&mut [f32]; 2], phase_rad: f64, step_rad: f64) {
    let (mut phasor, step) = (Complex64::cis(phase_rad), Complex64::cis(step_rad));
    for (re, im) in re.iter_mut().zip(im) {
        let turned = Complex64::new((*re).into(), (*im).into()) * phasor;
        (*re, *im) = (turned.re as f32, turned.im as f32);
        phasor *= step;
    }
}

fn elements([re, im]: [&[f32]; 2]) -> impl Iterator<Item = Complex32> {
    re.iter().zip(im).map(|(&re, &im)| Complex32::new(re, im))
}

pub(super) fn moments(sums: &mut [[f32; 3]], [re, im]: [&[f32]; 2]) {
    let block = (re.len() / sums.len()).max(1);
    for (sums, (re, im)) in sums.iter_mut().zip(re.chunks(block).zip(im.chunks(block))) {
        *sums = [dot(re, re), dot(im, im), dot(re, im)];
    }
}

pub(super) fn polyphase(out: &mut [Complex32], places: &[(usize, usize)], table: &[f32], taps: usize, x: [&[f32]; 2]) {
    for (out, &(first, row)) in out.iter_mut().zip(places) {
        let [re, im] = x.map(|part| dot(&table[row..][..taps], &part[first..][..taps]));
        *out = Complex32::new(re, im);
    }
}

pub(super) fn energies(out: &mut [f32], x: &[f32], scale: f32) {
    for (out, block) in out.iter_mut().zip(x.as_chunks::<32>().0) {
        *out = block.iter().map(|x| (scale * x).powi(2)).sum();
    }
}

pub(super) fn sum_and_peak(x: &[Complex32]) -> (Complex32, f32) {
    (x.iter().sum(), x.iter().fold(0.0, |peak, x| x.re.abs().max(x.im.abs()).max(peak)))
}

pub(super) fn subtract(out: &mut [Complex32], x: &[Complex32], offset: Complex32) {
    out.iter_mut().zip(x).for_each(|(out, x)| *out = x - offset);
}

pub(super) fn decimate(out: &mut [Complex32], taps: &[Complex32], x: &[Complex32], factor: usize) {
    for (out, window) in out.iter_mut().zip(x.windows(taps.len()).step_by(factor)) {
        *out = taps.iter().zip(window).map(|(tap, x)| Complex32::new(tap.re * x.re, tap.im * x.im)).sum();
    }
}

pub(super) fn mix([re, im]: [&mut [f32]; 2], x: [&[f32]; 2], gains: &[Complex32], ramp: [&[f32; 16]; 2]) {
    for (n, (re, im)) in re.iter_mut().zip(im).enumerate() {
        let carrier = gains[n / 16] * Complex32::new(ramp[0][n % 16], ramp[1][n % 16]);
        let mixed = Complex32::new(x[0][n], x[1][n]) * carrier;
        (*re, *im) = (*re + mixed.re, *im + mixed.im);
    }
}
