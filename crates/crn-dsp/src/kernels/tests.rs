use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;

/// Runs `kernel` on four random vectors of many lengths, and compares every instruction set with the scalar twin.
fn check(kernel: impl Fn(Isa, [Vec<f32>; 4]) -> Vec<f32>) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for len in (0..200).chain([4924, 10_000]) {
        let input = [(); 4].map(|()| (0..len).map(|_| rng.random_range(-1.0..1.0)).collect::<Vec<f32>>());
        let all = Isa::available();
        let expected = kernel(all[0], input.clone());
        for isa in all {
            for (got, expected) in kernel(isa, input.clone()).iter().zip(&expected) {
                assert!((got - expected).abs() < 3e-4, "{} at length {len}: {got} for {expected}", isa.name());
            }
        }
    }
}

#[test]
fn filters_agree() {
    check(|isa, [mut re, mut im, x, taps]| {
        let taps: Vec<_> = taps.iter().take(x.len() % 19).map(|&t| Complex32::new(t, 0.5 - t)).collect();
        let len = (x.len() + 1 - taps.len().max(1)).min(re.len());
        filter(isa, [&mut re[..len], &mut im[..len]], &taps, &x);
        [re, im].concat()
    });
}

#[test]
fn real_filters_agree() {
    check(|isa, [mut out, _, x, taps]| {
        let (taps, stride) = (&taps[..x.len() % 19], 1 + x.len() % 2);
        filter_real(isa, &mut out[..x.len().saturating_sub(stride * taps.len())], taps, &x, stride);
        out
    });
}

#[test]
fn combiners_agree() {
    check(|isa, [mut re, mut im, x_re, x_im]| {
        combine(isa, [&mut re, &mut im], &[Complex32::I, Complex32::new(0.2, 0.9)], &[[&x_re, &x_im], [&x_im, &x_im]]);
        add_scaled(isa, [&mut re, &mut im], Complex32::new(0.3, -1.7), [&x_re, &x_im]);
        add_scaled_real(isa, &mut re, 0.7, &x_re);
        [re, im].concat()
    });
}

#[test]
fn inner_products_agree() {
    check(|isa, [a, b, c, d]| {
        let product = inner(isa, [&a, &b], [&c, &d]);
        vec![product.re, product.im, dot(isa, &a, &c)]
    });
}

#[test]
fn lagged_dots_agree() {
    check(|isa, [a, b, ..]| lagged_dots(isa, &[a, vec![0.5; LAGS]].concat(), &b).to_vec());
}

#[test]
fn block_dots_agree() {
    check(|isa, [a, b, ..]| {
        let mut out = vec![0.0; a.len() / BLOCK];
        block_dots(isa, &mut out, &a, &b);
        out
    });
}

#[test]
fn turns_agree_to_the_bit() {
    let turns = Vec::from_iter((0..77).map(|n| Complex32::cis(n as f32)));
    let (re, im): (Vec<_>, Vec<_>) =
        turns.iter().map(|z| (Complex32::new(z.re, z.re), Complex32::new(-z.im, z.im))).unzip();
    let (x, phasor) = (Vec::from_iter(turns.iter().map(|z| z * z + 0.3)), Complex32::cis(0.4));
    for isa in Isa::available() {
        let mut turned = x.clone();
        turn(isa, &mut turned, [&re, &im], phasor);
        assert_eq!(turned, Vec::from_iter(x.iter().zip(&turns).map(|(x, turn)| x * turn * phasor)), "{}", isa.name());
    }
}

#[test]
fn moments_agree() {
    check(|isa, [re, im, ..]| {
        let mut sums = [[0.0; 3]; 50];
        moments(isa, &mut sums, [&re, &im]);
        sums.concat()
    });
}

#[test]
fn polyphase_filters_agree() {
    check(|isa, [re, im, table, _]| {
        let places = Vec::from_iter((48..re.len()).map(|n| (n - 48, (n - 48) / 3)));
        let mut out = vec![Complex32::ZERO; places.len()];
        polyphase(isa, &mut out, &places, &table, 48, [&re, &im]);
        out.iter().flat_map(|x| [x.re, x.im]).collect()
    });
}

#[test]
fn mixers_agree() {
    check(|isa, [mut re, mut im, x_re, x_im]| {
        let gains = Vec::from_iter((0..=re.len() / 16).map(|step| Complex32::cis(step as f32)));
        let ramp = [0.3, -0.7].map(|step| std::array::from_fn(|n| (step * n as f32).cos()));
        mix(isa, [&mut re, &mut im], [&x_re, &x_im], &gains, ramp.each_ref());
        [re, im].concat()
    });
}

#[test]
fn energies_agree() {
    check(|isa, [x, ..]| {
        let mut out = vec![0.0; x.len() / 32];
        energies(isa, &mut out, &x, 0.7);
        out
    });
}

#[test]
fn sums_peaks_and_differences_agree() {
    check(|isa, [re, im, ..]| {
        let x = Vec::from_iter(re.iter().zip(&im).map(|(&re, &im)| Complex32::new(re, im)));
        let ((sum, peak), mut out) = (sum_and_peak(isa, &x), x.clone());
        subtract(isa, &mut out, &x, Complex32::new(0.3, -2.0));
        out.iter().flat_map(|x| [x.re, x.im]).chain([sum.re, sum.im, peak]).collect()
    });
}

#[test]
fn decimators_agree() {
    check(|isa, [re, im, ..]| {
        let x = Vec::from_iter(re.iter().zip(&im).map(|(&re, &im)| Complex32::new(re, im)));
        let taps: [_; 32] = std::array::from_fn(|k| Complex32::new(1.0, -0.5) * (k as f32).sin());
        let mut out = vec![Complex32::ZERO; x.len().saturating_sub(29) / 3];
        decimate(isa, &mut out, &taps, &x, 3);
        out.iter().flat_map(|x| [x.re, x.im]).collect()
    });
}

#[test]
fn rotations_agree() {
    check(|isa, [mut re, mut im, ..]| {
        rotate(isa, [&mut re, &mut im], 2.0, -0.123);
        [re, im].concat()
    });
}

#[test]
fn the_twins_compute_what_they_say() {
    let (mut re, mut im) = ([1.0, 0.0], [0.0, 0.0]);
    scalar::filter([&mut re, &mut im], &[Complex32::new(1.0, 0.0), Complex32::new(0.0, 2.0)], &[3.0, 4.0, 5.0]);
    assert_eq!((re, im), ([4.0, 4.0], [8.0, 10.0]));
    assert_eq!(scalar::inner([&[0.0], &[1.0]], [&[2.0], &[3.0]]), Complex32::new(3.0, -2.0));
}
