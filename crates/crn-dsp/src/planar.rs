//! Complex samples laid out for vectors.

use num_complex::Complex32;

use crate::{Isa, kernels, vectorized};

/// A complex vector with its real and imaginary parts apart, so that no kernel needs a shuffle. Short ones are arrays,
/// which need no heap and begin on a cache line.
#[derive(Debug, Clone, Default, PartialEq)]
#[repr(align(64))]
pub struct Planar<S = Vec<f32>> {
    /// The real parts.
    pub re: S,
    /// The imaginary parts, as many as the real ones.
    pub im: S,
}

impl Planar {
    /// `len` zeros.
    pub fn zeros(len: usize) -> Self {
        Self { re: vec![0.0; len], im: vec![0.0; len] }
    }

    /// Becomes `len` zeros, in the memory that it has.
    pub fn reset(&mut self, len: usize) {
        for part in [&mut self.re, &mut self.im] {
            part.clear();
            part.resize(len, 0.0);
        }
    }

    /// Becomes `len` long. It keeps its elements, and any new ones are zero.
    pub fn resize(&mut self, len: usize) {
        self.re.resize(len, 0.0);
        self.im.resize(len, 0.0);
    }

    /// Appends these samples.
    pub fn extend(&mut self, input: &[Complex32]) {
        let [re, im] = [&mut self.re, &mut self.im].map(|part| {
            let held = part.len();
            part.resize(held + input.len(), 0.0);
            &mut part[held..]
        });
        vectorized(
            #[inline(always)]
            move || re.iter_mut().zip(im).zip(input).for_each(|((re, im), x)| (*re, *im) = (x.re, x.im)),
        );
    }
}

impl<const N: usize> Planar<[f32; N]> {
    /// All zeros.
    pub const ZEROS: Self = Self { re: [0.0; N], im: [0.0; N] };
}

impl<S: AsRef<[f32]> + AsMut<[f32]>> Planar<S> {
    /// As kernels take it.
    pub fn parts(&self) -> [&[f32]; 2] {
        [self.re.as_ref(), self.im.as_ref()]
    }

    /// As kernels write it.
    pub fn parts_mut(&mut self) -> [&mut [f32]; 2] {
        [self.re.as_mut(), self.im.as_mut()]
    }

    /// Sets every element to zero.
    pub fn clear(&mut self) {
        self.parts_mut().into_iter().for_each(|part| part.fill(0.0));
    }

    /// Takes the elements of an equally long vector.
    pub fn copy_from(&mut self, x: &Self) {
        self.parts_mut().into_iter().zip(x.parts()).for_each(|(part, x)| part.copy_from_slice(x));
    }

    /// The element at `index`.
    pub fn at(&self, index: usize) -> Complex32 {
        Complex32::new(self.re.as_ref()[index], self.im.as_ref()[index])
    }

    /// Adds `weight * x`.
    pub fn add_scaled(&mut self, weight: Complex32, x: &Self) {
        kernels::add_scaled(Isa::current(), self.parts_mut(), weight, x.parts());
    }

    /// The sum of `conj(self) * x`.
    pub fn inner(&self, x: &Self) -> Complex32 {
        kernels::inner(Isa::current(), self.parts(), x.parts())
    }

    /// The sum of `|self|^2`.
    pub fn energy(&self) -> f32 {
        self.parts().into_iter().map(|part| kernels::dot(Isa::current(), part, part)).sum()
    }

    /// The sum of `real * self`.
    pub fn dot_real(&self, real: &[f32]) -> Complex32 {
        let [re, im] = self.parts().map(|part| kernels::dot(Isa::current(), real, part));
        Complex32::new(re, im)
    }

    /// Adds `weight * real`.
    pub fn add_scaled_real(&mut self, weight: Complex32, real: &[f32]) {
        kernels::add_scaled_real(Isa::current(), self.re.as_mut(), weight.re, real);
        kernels::add_scaled_real(Isa::current(), self.im.as_mut(), weight.im, real);
    }
}
