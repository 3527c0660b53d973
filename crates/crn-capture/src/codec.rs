//! The one conversion between bytes and samples.

use num_complex::Complex32;

use crate::Format;

const CS32_SCALE: f32 = 2_147_483_648.0;
const CS24_SCALE: f32 = 8_388_608.0;
const CS16_SCALE: f32 = 32_768.0;
const CS8_SCALE: f32 = 128.0;
/// Both the zero point and the scale.
const CU8_HALF: f32 = 127.5;
const CU16_HALF: f32 = 32_767.5;
const CU32_HALF: f64 = 2_147_483_647.5;

/// Replaces `out` with the whole samples in `bytes`.
pub(crate) fn decode(format: Format, bytes: &[u8], out: &mut Vec<Complex32>) {
    match format {
        Format::Cf32 => decode_with(bytes, out, f32::from_le_bytes),
        Format::Cs16 => decode_with(bytes, out, |b| f32::from(i16::from_le_bytes(b)) / CS16_SCALE),
        Format::Cs8 => decode_with(bytes, out, |b| f32::from(i8::from_le_bytes(b)) / CS8_SCALE),
        Format::Cu8 => decode_with(bytes, out, |[b]| (f32::from(b) - CU8_HALF) / CU8_HALF),
        Format::Cf32Be => decode_with(bytes, out, f32::from_be_bytes),
        Format::Cf64 => decode_with(bytes, out, |b| f64::from_le_bytes(b) as f32),
        Format::Cf64Be => decode_with(bytes, out, |b| f64::from_be_bytes(b) as f32),
        Format::Cs16Be => decode_with(bytes, out, |b| f32::from(i16::from_be_bytes(b)) / CS16_SCALE),
        Format::Cs32 => decode_with(bytes, out, |b| i32::from_le_bytes(b) as f32 / CS32_SCALE),
        Format::Cs32Be => decode_with(bytes, out, |b| i32::from_be_bytes(b) as f32 / CS32_SCALE),
        Format::Cu16 => decode_with(bytes, out, |b| (f32::from(u16::from_le_bytes(b)) - CU16_HALF) / CU16_HALF),
        Format::Cu16Be => decode_with(bytes, out, |b| (f32::from(u16::from_be_bytes(b)) - CU16_HALF) / CU16_HALF),
        Format::Cu32 => decode_with(bytes, out, |b| (f64::from(u32::from_le_bytes(b)) / CU32_HALF - 1.0) as f32),
        Format::Cu32Be => decode_with(bytes, out, |b| (f64::from(u32::from_be_bytes(b)) / CU32_HALF - 1.0) as f32),
        Format::Cs24 => decode_with(bytes, out, |[a, b, c]| i32::from_le_bytes([0, a, b, c]) as f32 / CS32_SCALE),
        Format::Cs24In32 => decode_with(bytes, out, |b| i32::from_le_bytes(b) as f32 / CS24_SCALE),
    }
}

/// Replaces `out` with the bytes of `samples`. The casts saturate, which is the clamping.
pub(crate) fn encode(format: Format, samples: &[Complex32], out: &mut Vec<u8>) {
    out.resize(samples.len() * format.sample_bytes(), 0);
    match format {
        Format::Cf32 => encode_with(samples, out, f32::to_le_bytes),
        Format::Cs16 => encode_with(samples, out, |x| ((x * CS16_SCALE).round() as i16).to_le_bytes()),
        Format::Cs8 => encode_with(samples, out, |x| ((x * CS8_SCALE).round() as i8).to_le_bytes()),
        Format::Cu8 => encode_with(samples, out, |x| [(x * CU8_HALF + CU8_HALF).round() as u8]),
        Format::Cf32Be => encode_with(samples, out, f32::to_be_bytes),
        Format::Cf64 => encode_with(samples, out, |x| f64::from(x).to_le_bytes()),
        Format::Cf64Be => encode_with(samples, out, |x| f64::from(x).to_be_bytes()),
        Format::Cs16Be => encode_with(samples, out, |x| ((x * CS16_SCALE).round() as i16).to_be_bytes()),
        Format::Cs32 => encode_with(samples, out, |x| ((x * CS32_SCALE).round() as i32).to_le_bytes()),
        Format::Cs32Be => encode_with(samples, out, |x| ((x * CS32_SCALE).round() as i32).to_be_bytes()),
        Format::Cu16 => encode_with(samples, out, |x| ((x * CU16_HALF + CU16_HALF).round() as u16).to_le_bytes()),
        Format::Cu16Be => encode_with(samples, out, |x| ((x * CU16_HALF + CU16_HALF).round() as u16).to_be_bytes()),
        Format::Cu32 => {
            encode_with(samples, out, |x| (((f64::from(x) + 1.0) * CU32_HALF).round() as u32).to_le_bytes())
        }
        Format::Cu32Be => {
            encode_with(samples, out, |x| (((f64::from(x) + 1.0) * CU32_HALF).round() as u32).to_be_bytes())
        }
        Format::Cs24 => encode_with(samples, out, |x| {
            let [a, b, c, _] = to_24_bits(x);
            [a, b, c]
        }),
        Format::Cs24In32 => encode_with(samples, out, to_24_bits),
    }
}

fn to_24_bits(value: f32) -> [u8; 4] {
    ((value * CS24_SCALE).round().clamp(-CS24_SCALE, CS24_SCALE - 1.0) as i32).to_le_bytes()
}

fn decode_with<const N: usize>(bytes: &[u8], out: &mut Vec<Complex32>, value: impl Fn([u8; N]) -> f32) {
    out.resize(bytes.len() / (2 * N), Complex32::ZERO);
    // As plain numbers, which the compiler vectorizes better than pairs.
    let out: &mut [f32] = bytemuck::cast_slice_mut(out);
    crn_dsp::vectorized(
        #[inline(always)]
        move || out.iter_mut().zip(bytes.as_chunks().0).for_each(|(out, &bytes)| *out = value(bytes)),
    );
}

fn encode_with<const N: usize>(samples: &[Complex32], out: &mut [u8], bytes: impl Fn(f32) -> [u8; N]) {
    for (pair, sample) in out.as_chunks_mut::<N>().0.as_chunks_mut::<2>().0.iter_mut().zip(samples) {
        *pair = [bytes(sample.re), bytes(sample.im)];
    }
}
