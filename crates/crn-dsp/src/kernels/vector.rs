//! The kernels, for any vector width. Everything here must inline into the caller that enables the instructions.

use num_complex::{Complex32, Complex64};
use pulp::Simd;

use super::{BLOCK, LAGS, scalar};

/// Independent sums kept in flight, to hide the latency of a fused multiply-add.
const UNROLL: usize = 4;
/// Lanes in the widest vector.
const MAX_LANES: usize = 16;

#[inline(always)]
pub(super) fn filter<S: Simd>(simd: S, [re, im]: [&mut [f32]; 2], taps: &[Complex32], x: &[f32]) {
    let done = filter_groups::<S, UNROLL>(simd, [re, im], taps, x);
    let done = done + filter_groups::<S, 1>(simd, [&mut re[done..], &mut im[done..]], taps, &x[done..]);
    scalar::filter([&mut re[done..], &mut im[done..]], taps, &x[done..]);
}

/// Filters `N` vectors at a time, and returns how many elements that covered.
#[inline(always)]
fn filter_groups<S: Simd, const N: usize>(simd: S, [re, im]: [&mut [f32]; 2], taps: &[Complex32], x: &[f32]) -> usize {
    let width = N * S::F32_LANES;
    let (re, im) = (S::as_mut_simd_f32s(re).0.as_chunks_mut::<N>().0, S::as_mut_simd_f32s(im).0.as_chunks_mut::<N>().0);
    for (group, (re, im)) in re.iter_mut().zip(im).enumerate() {
        let (mut sum_re, mut sum_im) = (*re, *im);
        for (tap, window) in taps.iter().zip(x[group * width..].windows(width)) {
            let (tap_re, tap_im) = (simd.splat_f32s(tap.re), simd.splat_f32s(tap.im));
            let window = S::as_simd_f32s(window).0;
            for n in 0..N {
                sum_re[n] = simd.mul_add_e_f32s(tap_re, window[n], sum_re[n]);
                sum_im[n] = simd.mul_add_e_f32s(tap_im, window[n], sum_im[n]);
            }
        }
        (*re, *im) = (sum_re, sum_im);
    }
    re.len() * width
}

#[inline(always)]
pub(super) fn filter_real<S: Simd>(simd: S, out: &mut [f32], taps: &[f32], x: &[f32], stride: usize) {
    let done = filter_real_groups::<S, { 2 * UNROLL }>(simd, out, taps, x, stride);
    let done = done + filter_real_groups::<S, 1>(simd, &mut out[done..], taps, &x[done..], stride);
    scalar::filter_real(&mut out[done..], taps, &x[done..], stride);
}

#[inline(always)]
fn filter_real_groups<S: Simd, const N: usize>(
    simd: S,
    out: &mut [f32],
    taps: &[f32],
    x: &[f32],
    stride: usize,
) -> usize {
    let (width, out) = (N * S::F32_LANES, S::as_mut_simd_f32s(out).0.as_chunks_mut::<N>().0);
    for (group, out) in out.iter_mut().enumerate() {
        let mut sums = [simd.splat_f32s(0.0); N];
        for (k, &tap) in taps.iter().enumerate() {
            let (tap, window) = (simd.splat_f32s(tap), S::as_simd_f32s(&x[group * width + stride * k..][..width]).0);
            for n in 0..N {
                sums[n] = simd.mul_add_e_f32s(tap, window[n], sums[n]);
            }
        }
        *out = sums;
    }
    out.len() * width
}

#[inline(always)]
pub(super) fn combine<S: Simd>(simd: S, [re, im]: [&mut [f32]; 2], weights: &[Complex32], x: &[[&[f32]; 2]]) {
    let width = UNROLL * S::F32_LANES;
    let groups = [&mut *re, &mut *im].map(|part| S::as_mut_simd_f32s(part).0.as_chunks_mut::<UNROLL>().0);
    let ([groups_re, groups_im], mut done) = (groups, 0);
    for (out_re, out_im) in groups_re.iter_mut().zip(groups_im) {
        let [mut sum_re, mut sum_im] = [[simd.splat_f32s(0.0); UNROLL]; 2];
        for (weight, [x_re, x_im]) in weights.iter().zip(x) {
            let (w_re, w_im) = (simd.splat_f32s(weight.re), simd.splat_f32s(weight.im));
            let (x_re, x_im) = (S::as_simd_f32s(&x_re[done..][..width]).0, S::as_simd_f32s(&x_im[done..][..width]).0);
            for n in 0..UNROLL {
                sum_re[n] = simd.negate_mul_add_e_f32s(w_im, x_im[n], simd.mul_add_e_f32s(w_re, x_re[n], sum_re[n]));
                sum_im[n] = simd.mul_add_e_f32s(w_im, x_re[n], simd.mul_add_e_f32s(w_re, x_im[n], sum_im[n]));
            }
        }
        (*out_re, *out_im, done) = (sum_re, sum_im, done + width);
    }
    scalar::combine_from(done, [re, im], weights, x);
}

#[inline(always)]
pub(super) fn add_scaled<S: Simd>(simd: S, [re, im]: [&mut [f32]; 2], weight: Complex32, x: [&[f32]; 2]) {
    let ((re, re_tail), (im, im_tail)) = (S::as_mut_simd_f32s(re), S::as_mut_simd_f32s(im));
    let ((x_re, x_re_tail), (x_im, x_im_tail)) = (S::as_simd_f32s(x[0]), S::as_simd_f32s(x[1]));
    let (w_re, w_im) = (simd.splat_f32s(weight.re), simd.splat_f32s(weight.im));
    for ((re, im), (&x_re, &x_im)) in re.iter_mut().zip(im).zip(x_re.iter().zip(x_im)) {
        *re = simd.negate_mul_add_e_f32s(w_im, x_im, simd.mul_add_e_f32s(w_re, x_re, *re));
        *im = simd.mul_add_e_f32s(w_im, x_re, simd.mul_add_e_f32s(w_re, x_im, *im));
    }
    scalar::add_scaled([re_tail, im_tail], weight, [x_re_tail, x_im_tail]);
}

#[inline(always)]
pub(super) fn add_scaled_real<S: Simd>(simd: S, out: &mut [f32], weight: f32, x: &[f32]) {
    let ((out, out_tail), (x, x_tail)) = (S::as_mut_simd_f32s(out), S::as_simd_f32s(x));
    for (out, &x) in out.iter_mut().zip(x) {
        *out = simd.mul_add_e_f32s(simd.splat_f32s(weight), x, *out);
    }
    scalar::add_scaled_real(out_tail, weight, x_tail);
}

#[inline(always)]
pub(super) fn inner<S: Simd>(simd: S, a: [&[f32]; 2], b: [&[f32]; 2]) -> Complex32 {
    let ((a_re, a_re_tail), (a_im, a_im_tail)) = (S::as_simd_f32s(a[0]), S::as_simd_f32s(a[1]));
    let ((b_re, b_re_tail), (b_im, b_im_tail)) = (S::as_simd_f32s(b[0]), S::as_simd_f32s(b[1]));
    let [mut rr, mut ii, mut ri, mut ir] = [simd.splat_f32s(0.0); 4];
    for ((&a_re, &a_im), (&b_re, &b_im)) in a_re.iter().zip(a_im).zip(b_re.iter().zip(b_im)) {
        rr = simd.mul_add_e_f32s(a_re, b_re, rr);
        ii = simd.mul_add_e_f32s(a_im, b_im, ii);
        ri = simd.mul_add_e_f32s(a_re, b_im, ri);
        ir = simd.mul_add_e_f32s(a_im, b_re, ir);
    }
    Complex32::new(simd.reduce_sum_f32s(simd.add_f32s(rr, ii)), simd.reduce_sum_f32s(simd.sub_f32s(ri, ir)))
        + scalar::inner([a_re_tail, a_im_tail], [b_re_tail, b_im_tail])
}

#[inline(always)]
pub(super) fn dot<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_tail), (b, b_tail)) = (S::as_simd_f32s(a), S::as_simd_f32s(b));
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<UNROLL>(), b.as_chunks::<UNROLL>());
    let mut sums = [simd.splat_f32s(0.0); UNROLL];
    for (a, b) in a.iter().zip(b) {
        for n in 0..UNROLL {
            sums[n] = simd.mul_add_e_f32s(a[n], b[n], sums[n]);
        }
    }
    let mut sum = simd.add_f32s(simd.add_f32s(sums[0], sums[1]), simd.add_f32s(sums[2], sums[3]));
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        sum = simd.mul_add_e_f32s(a, b, sum);
    }
    simd.reduce_sum_f32s(sum) + scalar::dot(a_tail, b_tail)
}

#[inline(always)]
pub(super) fn lagged_dots<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> [f32; LAGS] {
    let ((vectors, tail), mut sums) = (S::as_simd_f32s(b), [simd.splat_f32s(0.0); LAGS]);
    for (index, &b) in vectors.iter().enumerate() {
        let window = &a[index * S::F32_LANES..][..S::F32_LANES + LAGS - 1];
        for lag in 0..LAGS {
            sums[lag] = simd.mul_add_e_f32s(S::as_simd_f32s(&window[lag..][..S::F32_LANES]).0[0], b, sums[lag]);
        }
    }
    let mut dots = scalar::lagged_dots(&a[b.len() - tail.len()..], tail);
    for lag in 0..LAGS {
        dots[lag] += simd.reduce_sum_f32s(sums[lag]);
    }
    dots
}

#[inline(always)]
pub(super) fn block_dots<S: Simd>(simd: S, out: &mut [f32], a: &[f32], b: &[f32]) {
    for (out, (a, b)) in out.iter_mut().zip(a.as_chunks::<BLOCK>().0.iter().zip(b.as_chunks::<BLOCK>().0)) {
        crate::round_by_round();
        let ((a, a_tail), (b, b_tail)) = (S::as_simd_f32s(a), S::as_simd_f32s(b));
        let mut sum = simd.splat_f32s(0.0);
        if !a_tail.is_empty() {
            sum = simd.mul_f32s(simd.partial_load_f32s(a_tail), simd.partial_load_f32s(b_tail));
        }
        for (&a, &b) in a.iter().zip(b) {
            sum = simd.mul_add_e_f32s(a, b, sum);
        }
        *out = simd.reduce_sum_f32s(sum);
    }
}

#[inline(always)]
pub(super) fn turn<S: Simd>(simd: S, x: &mut [Complex32], turns: [&[Complex32]; 2], phasor: Complex32) {
    let (x, tail) = S::as_mut_simd_c32s(x);
    let (re, im) = (S::as_simd_c32s(turns[0]).0, S::as_simd_c32s(turns[1]).0);
    let spread =
        [simd.splat_c32s(Complex32::new(phasor.re, phasor.re)), simd.splat_c32s(Complex32::new(-phasor.im, phasor.im))];
    for (x, (&re, &im)) in x.iter_mut().zip(re.iter().zip(im)) {
        *x = times_spread(simd, times_spread(simd, *x, [re, im]), spread);
    }
    let done = x.len() * S::C32_LANES;
    scalar::turn(tail, [&turns[0][done..], &turns[1][done..]], phasor);
}

#[inline(always)]
fn times_spread<S: Simd>(simd: S, x: S::c32s, [re, im]: [S::c32s; 2]) -> S::c32s {
    use bytemuck::cast;
    cast(simd.add_f32s(simd.mul_f32s(cast(x), cast(re)), simd.mul_f32s(cast(simd.swap_re_im_c32s(x)), cast(im))))
}

#[inline(always)]
pub(super) fn moments<S: Simd>(simd: S, sums: &mut [[f32; 3]], [re, im]: [&[f32]; 2]) {
    let block = (re.len() / sums.len()).max(1);
    for (sums, (re, im)) in sums.iter_mut().zip(re.chunks(block).zip(im.chunks(block))) {
        let ((re, re_tail), (im, im_tail)) = (S::as_simd_f32s(re), S::as_simd_f32s(im));
        let [mut rr, mut ii, mut ri] = [simd.splat_f32s(0.0); 3];
        for (&re, &im) in re.iter().zip(im) {
            rr = simd.mul_add_e_f32s(re, re, rr);
            ii = simd.mul_add_e_f32s(im, im, ii);
            ri = simd.mul_add_e_f32s(re, im, ri);
        }
        *sums = [simd.reduce_sum_f32s(rr), simd.reduce_sum_f32s(ii), simd.reduce_sum_f32s(ri)];
        for (re, im) in re_tail.iter().zip(im_tail) {
            *sums = [sums[0] + re * re, sums[1] + im * im, sums[2] + re * im];
        }
    }
}

#[inline(always)]
pub(super) fn mix<S: Simd>(
    simd: S,
    [re, im]: [&mut [f32]; 2],
    x: [&[f32]; 2],
    gains: &[Complex32],
    ramp: [&[f32; 16]; 2],
) {
    let ((re, re_tail), (im, im_tail)) = (re.as_chunks_mut::<16>(), im.as_chunks_mut::<16>());
    let ((x_re, x_re_tail), (x_im, x_im_tail)) = (x[0].as_chunks::<16>(), x[1].as_chunks::<16>());
    let (ramp_re, ramp_im, steps) = (S::as_simd_f32s(ramp[0]).0, S::as_simd_f32s(ramp[1]).0, re.len());
    for (((re, im), (x_re, x_im)), gain) in re.iter_mut().zip(im).zip(x_re.iter().zip(x_im)).zip(gains) {
        let (re, im) = (S::as_mut_simd_f32s(re).0, S::as_mut_simd_f32s(im).0);
        let (x_re, x_im) = (S::as_simd_f32s(x_re).0, S::as_simd_f32s(x_im).0);
        let gain = [simd.splat_f32s(gain.re), simd.splat_f32s(gain.im)];
        for n in 0..re.len() {
            let mixed = times(simd, [x_re[n], x_im[n]], times(simd, gain, [ramp_re[n], ramp_im[n]]));
            (re[n], im[n]) = (simd.add_f32s(re[n], mixed[0]), simd.add_f32s(im[n], mixed[1]));
        }
    }
    scalar::mix([re_tail, im_tail], [x_re_tail, x_im_tail], &gains[steps..], ramp);
}

#[inline(always)]
fn times<S: Simd>(simd: S, a: [S::f32s; 2], b: [S::f32s; 2]) -> [S::f32s; 2] {
    [
        simd.sub_f32s(simd.mul_f32s(a[0], b[0]), simd.mul_f32s(a[1], b[1])),
        simd.add_f32s(simd.mul_f32s(a[0], b[1]), simd.mul_f32s(a[1], b[0])),
    ]
}

#[inline(always)]
pub(super) fn energies<S: Simd>(simd: S, out: &mut [f32], x: &[f32], scale: f32) {
    for (out, block) in out.iter_mut().zip(x.as_chunks::<32>().0) {
        let mut sum = simd.splat_f32s(0.0);
        for &x in S::as_simd_f32s(block).0 {
            let x = simd.mul_f32s(simd.splat_f32s(scale), x);
            sum = simd.mul_add_e_f32s(x, x, sum);
        }
        *out = simd.reduce_sum_f32s(sum);
    }
}

#[inline(always)]
pub(super) fn sum_and_peak<S: Simd>(simd: S, x: &[Complex32]) -> (Complex32, f32) {
    let groups = S::as_simd_f32s(bytemuck::cast_slice(x)).0.as_chunks::<UNROLL>().0;
    let [mut sums, mut peaks] = [[simd.splat_f32s(0.0); UNROLL]; 2];
    for group in groups {
        for n in 0..UNROLL {
            (sums[n], peaks[n]) = (simd.add_f32s(sums[n], group[n]), simd.max_f32s(peaks[n], simd.abs_f32s(group[n])));
        }
    }
    let sum = simd.add_f32s(simd.add_f32s(sums[0], sums[1]), simd.add_f32s(sums[2], sums[3]));
    let peak = simd.max_f32s(simd.max_f32s(peaks[0], peaks[1]), simd.max_f32s(peaks[2], peaks[3]));
    let tail = scalar::sum_and_peak(&x[groups.len() * UNROLL * S::C32_LANES..]);
    (simd.reduce_sum_c32s(bytemuck::cast(sum)) + tail.0, simd.reduce_max_f32s(peak).max(tail.1))
}

#[inline(always)]
pub(super) fn subtract<S: Simd>(simd: S, out: &mut [Complex32], x: &[Complex32], offset: Complex32) {
    let ((out, out_tail), (x, x_tail)) = (S::as_mut_simd_c32s(out), S::as_simd_c32s(x));
    for (out, &x) in out.iter_mut().zip(x) {
        *out = simd.sub_c32s(x, simd.splat_c32s(offset));
    }
    scalar::subtract(out_tail, x_tail, offset);
}

#[inline(always)]
pub(super) fn decimate<S: Simd>(simd: S, out: &mut [Complex32], taps: &[Complex32], x: &[Complex32], factor: usize) {
    let (groups, rest) = out.as_chunks_mut::<{ 2 * UNROLL }>();
    let rest_x = x.get(factor * 2 * UNROLL * groups.len()..).unwrap_or_default();
    decimate_groups(simd, groups, taps, x, factor);
    decimate_groups(simd, rest.as_chunks_mut::<1>().0, taps, rest_x, factor);
}

/// Each output is summed in the same order whatever `N`, so a stream's blocks change nothing.
#[inline(always)]
fn decimate_groups<S: Simd, const N: usize>(
    simd: S,
    out: &mut [[Complex32; N]],
    taps: &[Complex32],
    x: &[Complex32],
    factor: usize,
) {
    let weights = S::as_simd_f32s(bytemuck::cast_slice(taps)).0;
    for (group, out) in out.iter_mut().enumerate() {
        let (mut sums, mut windows) = ([simd.splat_f32s(0.0); N], [weights; N]);
        for (n, window) in windows.iter_mut().enumerate() {
            let samples = bytemuck::cast_slice(&x[factor * (N * group + n)..][..taps.len()]);
            *window = &S::as_simd_f32s(samples).0[..weights.len()];
        }
        for (k, &weight) in weights.iter().enumerate() {
            for n in 0..N {
                sums[n] = simd.mul_add_e_f32s(weight, windows[n][k], sums[n]);
            }
        }
        for n in 0..N {
            out[n] = simd.reduce_sum_c32s(bytemuck::cast(sums[n]));
        }
    }
}

#[inline(always)]
pub(super) fn polyphase<S: Simd>(
    simd: S,
    out: &mut [Complex32],
    places: &[(usize, usize)],
    table: &[f32],
    taps: usize,
    [re, im]: [&[f32]; 2],
) {
    for (out, &(first, row)) in out.iter_mut().zip(places) {
        let (re, im) = (S::as_simd_f32s(&re[first..][..taps]).0, S::as_simd_f32s(&im[first..][..taps]).0);
        let [mut sum_re, mut sum_im] = [simd.splat_f32s(0.0); 2];
        for (&weight, (&re, &im)) in S::as_simd_f32s(&table[row..][..taps]).0.iter().zip(re.iter().zip(im)) {
            (sum_re, sum_im) = (simd.mul_add_e_f32s(weight, re, sum_re), simd.mul_add_e_f32s(weight, im, sum_im));
        }
        *out = Complex32::new(simd.reduce_sum_f32s(sum_re), simd.reduce_sum_f32s(sum_im));
    }
}

#[inline(always)]
pub(super) fn rotate<S: Simd>(simd: S, [re, im]: [&mut [f32]; 2], phase_rad: f64, step_rad: f64) {
    let ((re, re_tail), (im, im_tail)) = (S::as_mut_simd_f32s(re), S::as_mut_simd_f32s(im));
    let (mut first_re, mut first_im) = ([1.0; MAX_LANES], [0.0; MAX_LANES]);
    scalar::rotate([&mut first_re, &mut first_im], phase_rad, step_rad);
    let first = (S::as_simd_f32s(&first_re).0[0], S::as_simd_f32s(&first_im).0[0]);
    let step = Complex64::cis(step_rad * S::F32_LANES as f64);
    let [step, leap] = [step, step.powu(UNROLL as u32)];
    let (step, leap) = (splat(simd, step), splat(simd, leap));
    // Several phasors take turns, so that none waits for its last product.
    let mut phasors = [first; UNROLL];
    for n in 1..UNROLL {
        phasors[n] = multiply(simd, phasors[n - 1], step);
    }
    let ((groups_re, rest_re), (groups_im, rest_im)) = (re.as_chunks_mut::<UNROLL>(), im.as_chunks_mut::<UNROLL>());
    for (re, im) in groups_re.iter_mut().zip(groups_im) {
        for n in 0..UNROLL {
            (re[n], im[n]) = multiply(simd, (re[n], im[n]), phasors[n]);
            phasors[n] = multiply(simd, phasors[n], leap);
        }
    }
    for ((re, im), phasor) in rest_re.iter_mut().zip(rest_im).zip(phasors) {
        (*re, *im) = multiply(simd, (*re, *im), phasor);
    }
    scalar::rotate([re_tail, im_tail], phase_rad + step_rad * (re.len() * S::F32_LANES) as f64, step_rad);
}

#[inline(always)]
fn splat<S: Simd>(simd: S, z: Complex64) -> (S::f32s, S::f32s) {
    (simd.splat_f32s(z.re as f32), simd.splat_f32s(z.im as f32))
}

#[inline(always)]
fn multiply<S: Simd>(simd: S, a: (S::f32s, S::f32s), b: (S::f32s, S::f32s)) -> (S::f32s, S::f32s) {
    (
        simd.negate_mul_add_e_f32s(a.1, b.1, simd.mul_f32s(a.0, b.0)),
        simd.mul_add_e_f32s(a.1, b.0, simd.mul_f32s(a.0, b.1)),
    )
}
