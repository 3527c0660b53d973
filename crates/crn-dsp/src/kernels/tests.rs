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
        let taps = &taps[..x.len() % 19];
        if !taps.is_empty() {
            filter_real(isa, &mut out[..x.len() + 1 - taps.len()], taps, &x);
        }
        out
    });
}

#[test]
fn combiners_agree() {
    check(|isa, [mut re, mut im, x_re, x_im]| {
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
