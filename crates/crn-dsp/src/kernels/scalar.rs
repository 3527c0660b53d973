//! The kernels, one element at a time.

use num_complex::{Complex32, Complex64};

pub(super) fn filter([re, im]: [&mut [f32]; 2], taps: &[Complex32], x: &[f32]) {
    for (k, tap) in taps.iter().enumerate() {
        for ((re, im), x) in re.iter_mut().zip(&mut *im).zip(&x[k..]) {
            *re += tap.re * x;
            *im += tap.im * x;
        }
    }
}

pub(super) fn filter_real(out: &mut [f32], taps: &[f32], x: &[f32]) {
    for (out, window) in out.iter_mut().zip(x.windows(taps.len())) {
        *out = dot(taps, window);
    }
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
