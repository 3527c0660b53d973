//! Peaks.

use num_complex::Complex32;

/// The factor that brings the largest of `samples` to about 1, or 0 if they are as good as zero.
pub fn unit_scale(samples: &[Complex32]) -> f32 {
    // The bits of positive floats sort as the floats do, and integers vectorize.
    let peak = f32::from_bits(crate::vectorized(
        #[inline(always)]
        || samples.iter().fold(0, |peak, x| x.l1_norm().to_bits().max(peak)),
    ));
    if peak > 1e-30 { peak.recip() } else { 0.0 }
}

/// Where the largest of `values` lies, by a parabola through it and its neighbours. It needs three values or more.
pub fn peak_position(values: &[f32]) -> f32 {
    let best = (1..values.len() - 1).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(1);
    let (before, at, after) = (values[best - 1], values[best], values[best + 1]);
    let vertex = 0.5 * (after - before) / (2.0 * at - before - after).max(f32::MIN_POSITIVE);
    best as f32 + if vertex.is_nan() { 0.0 } else { vertex.clamp(-1.0, 1.0) }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_parabolas_vertex_is_found() {
        let values: Vec<f32> = (0..9).map(|n| 5.0 - (n as f32 - 3.3).powi(2)).collect();
        assert!((super::peak_position(&values) - 3.3).abs() < 1e-5);
    }
}
