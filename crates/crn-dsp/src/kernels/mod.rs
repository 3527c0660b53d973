//! The hot loops. Each has a plain twin in `scalar.rs`, which says what it computes, finishes the elements that do
//! not fill a vector, and tests the body in `vector.rs`.
//!
//! A complex vector is `[re, im]`. The slices of one call must be equally long, unless said otherwise.

mod scalar;
#[cfg(test)]
mod tests;
mod vector;

use num_complex::Complex32;
use pulp::{Arch, Simd, WithSimd};

use crate::Isa;

/// The length of a block in [`block_dots`].
pub const BLOCK: usize = 40;
/// So many sums, and one more vector, fit in the registers.
pub const LAGS: usize = 12;

/// Declares kernels. Each runs `vector::$name` or `scalar::$name`, as its `Isa` says.
macro_rules! kernels {
    ($($(#[$doc:meta])* fn $name:ident($($arg:ident: $type:ty),*) -> $output:ty;)*) => {$(
        $(#[$doc])*
        #[allow(clippy::unused_unit)]
        pub fn $name<'a>(isa: Isa, $($arg: $type),*) -> $output {
            struct Call<'a>(($($type,)*));
            impl WithSimd for Call<'_> {
                type Output = $output;
                #[inline(always)]
                fn with_simd<S: Simd>(self, simd: S) -> $output {
                    let ($($arg,)*) = self.0;
                    vector::$name(simd, $($arg),*)
                }
            }
            match isa.0 {
                Arch::Scalar => scalar::$name($($arg),*),
                arch => arch.dispatch(Call(($($arg,)*))),
            }
        }
    )*};
}

kernels! {
    /// The filter: `out[i] += sum of taps[k] * x[i + k]`. `x` must reach that far.
    fn filter(out: [&'a mut [f32]; 2], taps: &'a [Complex32], x: &'a [f32]) -> ();
    /// `out[i] = sum of taps[k] * x[i + stride * k]`, all real. `x` must reach that far.
    fn filter_real(out: &'a mut [f32], taps: &'a [f32], x: &'a [f32], stride: usize) -> ();
    /// The combiner: `out[i] = sum of weights[k] * x[k][i]`.
    fn combine(out: [&'a mut [f32]; 2], weights: &'a [Complex32], x: &'a [[&'a [f32]; 2]]) -> ();
    /// `out[i] += weight * x[i]`.
    fn add_scaled(out: [&'a mut [f32]; 2], weight: Complex32, x: [&'a [f32]; 2]) -> ();
    /// The sum of `conj(a[i]) * b[i]`.
    fn inner(a: [&'a [f32]; 2], b: [&'a [f32]; 2]) -> Complex32;
    /// The sum of `a[i] * b[i]`.
    fn dot(a: &'a [f32], b: &'a [f32]) -> f32;
    /// For each lag: the sum of `a[lag + i] * b[i]`. `a` must reach that far.
    fn lagged_dots(a: &'a [f32], b: &'a [f32]) -> [f32; LAGS];
    /// `out[i]` is the sum of `a[n] * b[n]` over the `i`th [`BLOCK`]. Both must reach that far.
    fn block_dots(out: &'a mut [f32], a: &'a [f32], b: &'a [f32]) -> ();
    /// `x[i] = x[i] * turns[i] * phasor`, with each turn as `(re, re)` and `(-im, im)`. Nothing is fused.
    fn turn(x: &'a mut [Complex32], turns: [&'a [Complex32]; 2], phasor: Complex32) -> ();
    /// `x[i] *= exp(j * (phase_rad + i * step_rad))`.
    fn rotate(x: [&'a mut [f32]; 2], phase_rad: f64, step_rad: f64) -> ();
    /// `out[i] += weight * x[i]`, all real.
    fn add_scaled_real(out: &'a mut [f32], weight: f32, x: &'a [f32]) -> ();
    /// For each of as many equal blocks of `x` as there are `sums`: the sums of `re * re`, `im * im` and `re * im`.
    fn moments(sums: &'a mut [[f32; 3]], x: [&'a [f32]; 2]) -> ();
    /// `out[i] += x[i] * (gains[i / 16] * ramp[i % 16])`. Nothing is fused, so every processor gives the same bits.
    fn mix(out: [&'a mut [f32]; 2], x: [&'a [f32]; 2], gains: &'a [Complex32], ramp: [&'a [f32; 16]; 2]) -> ();
    /// For each block of 32 values of `x`: the sum of `(scale * x)^2`.
    fn energies(out: &'a mut [f32], x: &'a [f32], scale: f32) -> ();
    /// The sum of `x`, and its largest I or Q without the sign. With a NaN in the sum, the second means nothing.
    fn sum_and_peak(x: &'a [Complex32]) -> (Complex32, f32);
    /// `out[i] = x[i] - offset`.
    fn subtract(out: &'a mut [Complex32], x: &'a [Complex32], offset: Complex32) -> ();
    /// `out[i] = sum of taps[k] * x[factor * i + k]`, I with I and Q with Q. The taps are a multiple of 16.
    fn decimate(out: &'a mut [Complex32], taps: &'a [Complex32], x: &'a [Complex32], factor: usize) -> ();
    /// A polyphase filter. With `(first, row)` the `i`th of `places`, `out[i]` is the sum of
    /// `table[row + k] * x[first + k]` over `taps` values of k, which is a multiple of 16.
    fn polyphase(out: &'a mut [Complex32], places: &'a [(usize, usize)], table: &'a [f32], taps: usize, x: [&'a [f32]; 2]) -> ();
}
