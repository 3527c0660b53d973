//! The recent past of the stream, addressed by sample count.

use num_complex::Complex32;

/// `extend_from_slice`, which for complex numbers is a loop of clones and slower than this copy.
pub fn append(to: &mut Vec<Complex32>, samples: &[Complex32]) {
    let mut pairs: Vec<[f32; 2]> = bytemuck::cast_vec(std::mem::take(to));
    pairs.extend_from_slice(bytemuck::cast_slice(samples));
    *to = bytemuck::cast_vec(pairs);
}

/// Samples from some position on. The stream's first is at 0.
#[derive(Debug, Default)]
pub struct SampleBuffer {
    samples: Vec<Complex32>,
    /// The position of `samples[0]`.
    first: i64,
    padded: Vec<Complex32>,
}

impl SampleBuffer {
    /// Where the stream's next samples go.
    pub fn tail(&mut self) -> &mut Vec<Complex32> {
        &mut self.samples
    }

    /// The position after the last sample.
    pub fn end(&self) -> i64 {
        self.first + self.samples.len() as i64
    }

    /// `len` samples from `start`, with zeros where the buffer has none.
    pub fn read(&mut self, start: i64, len: usize) -> &[Complex32] {
        let (from, to) = (start.max(self.first), (start + len as i64).min(self.end()));
        let held =
            if from < to { &self.samples[(from - self.first) as usize..(to - self.first) as usize] } else { &[] };
        if held.len() == len {
            return held;
        }
        self.padded.clear();
        self.padded.resize(((from - start) as usize).min(len), Complex32::ZERO);
        append(&mut self.padded, held);
        self.padded.resize(len, Complex32::ZERO);
        &self.padded
    }

    /// Allows samples before `position` to go. They go when that frees most of the buffer, so that few are moved.
    pub fn forget_before(&mut self, position: i64) {
        let stale = (position - self.first).clamp(0, self.samples.len() as i64) as usize;
        if 3 * stale >= 2 * self.samples.len() {
            self.samples.drain(..stale);
            self.first += stale as i64;
        }
    }
}
