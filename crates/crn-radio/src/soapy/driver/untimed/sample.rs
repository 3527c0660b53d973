//! The samples that pass the driver. An 8-bit radio gets its own, so that the driver only copies them.

use num_complex::{Complex, Complex32};
use soapysdr::StreamSample;

use crate::soapy::driver::transmitter::clamp;

pub trait Sample: StreamSample + Copy + Default + PartialEq + Send + 'static {
    /// Clamps to full scale, and takes NaN as 0.
    fn from_float(z: Complex32) -> Self;

    fn to_float(self) -> Complex32;
}

impl Sample for Complex32 {
    fn from_float(z: Complex32) -> Self {
        Self::new(clamp(z.re), clamp(z.im))
    }

    fn to_float(self) -> Complex32 {
        self
    }
}

const FULL_SCALE_8: f32 = 127.0;
/// Adding 1.5 × 2²³ leaves the nearest integer in a float's low bits. Unlike `round`, this vectorises on any x86.
const ROUNDER: f32 = 12_582_912.0;

impl Sample for Complex<i8> {
    fn from_float(z: Complex32) -> Self {
        let nearest = |x: f32| (clamp(x) * FULL_SCALE_8 + ROUNDER).to_bits() as i8;
        Self::new(nearest(z.re), nearest(z.im))
    }

    fn to_float(self) -> Complex32 {
        Complex32::new(self.re.into(), self.im.into()) * FULL_SCALE_8.recip()
    }
}
