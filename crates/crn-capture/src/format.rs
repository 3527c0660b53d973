//! Sample types and their many names.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use crate::Error;

pub(crate) const NAMES: &str =
    "cf32, cs16, cs8, cu8, cf64, cs32, cs24, cs24in32, cu16, cu32 (16, 32 and 64 bits also big-endian, as in cs16_be)";

/// How a sample is stored: I and then Q, little-endian unless the name ends in `Be`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// 32-bit floats, as from GNU Radio.
    Cf32,
    /// Signed 16-bit integers, as from a USRP; 32,768 stands for 1.
    Cs16,
    /// Signed 8-bit integers, as from a HackRF; 128 stands for 1.
    Cs8,
    /// Unsigned 8-bit integers, as from an RTL-SDR; 0 stands for -1 and 255 for 1.
    Cu8,
    /// 64-bit floats.
    Cf64,
    /// Signed 32-bit integers.
    Cs32,
    /// Signed 24-bit integers in three bytes, as in WAV. SigMF has no such type.
    Cs24,
    /// Signed 32-bit integers of which only the low 24 bits are used, as from SDRangel.
    Cs24In32,
    /// Unsigned 16-bit integers, centred on the middle of their range.
    Cu16,
    /// Unsigned 32-bit integers, centred on the middle of their range.
    Cu32,
    /// [`Cf32`](Self::Cf32), big-endian.
    Cf32Be,
    /// [`Cf64`](Self::Cf64), big-endian.
    Cf64Be,
    /// [`Cs16`](Self::Cs16), big-endian.
    Cs16Be,
    /// [`Cs32`](Self::Cs32), big-endian.
    Cs32Be,
    /// [`Cu16`](Self::Cu16), big-endian.
    Cu16Be,
    /// [`Cu32`](Self::Cu32), big-endian.
    Cu32Be,
}

struct Row {
    format: Format,
    name: &'static str,
    sigmf: Option<&'static str>,
    sample_bytes: usize,
    aliases: &'static [&'static str],
}

const fn row(
    format: Format,
    name: &'static str,
    sigmf: Option<&'static str>,
    sample_bytes: usize,
    aliases: &'static [&'static str],
) -> Row {
    Row { format, name, sigmf, sample_bytes, aliases }
}

/// In the order of the enum. The number in Universal Radio Hacker's `complexNN` is the width of I and Q together.
static TABLE: [Row; 16] = [
    row(Format::Cf32, "cf32", Some("cf32_le"), 8, &["fc32", "cfile", "complex"]),
    row(Format::Cs16, "cs16", Some("ci16_le"), 4, &["ci16", "cs16_le", "sc16", "c16", "complex32s"]),
    row(Format::Cs8, "cs8", Some("ci8"), 2, &["ci8_le", "ci8_be", "sc8", "c8", "complex16s"]),
    row(Format::Cu8, "cu8", Some("cu8"), 2, &["cu8_le", "cu8_be", "uc8", "complex16u"]),
    row(Format::Cf64, "cf64", Some("cf64_le"), 16, &["fc64"]),
    row(Format::Cs32, "cs32", Some("ci32_le"), 8, &["ci32", "cs32_le", "sc32", "c32"]),
    row(Format::Cs24, "cs24", None, 6, &[]),
    row(Format::Cs24In32, "cs24in32", Some("ci32_le"), 8, &[]),
    row(Format::Cu16, "cu16", Some("cu16_le"), 4, &["uc16", "complex32u"]),
    row(Format::Cu32, "cu32", Some("cu32_le"), 8, &["uc32"]),
    row(Format::Cf32Be, "cf32_be", Some("cf32_be"), 8, &[]),
    row(Format::Cf64Be, "cf64_be", Some("cf64_be"), 16, &[]),
    row(Format::Cs16Be, "cs16_be", Some("ci16_be"), 4, &[]),
    row(Format::Cs32Be, "cs32_be", Some("ci32_be"), 8, &[]),
    row(Format::Cu16Be, "cu16_be", Some("cu16_be"), 4, &[]),
    row(Format::Cu32Be, "cu32_be", Some("cu32_be"), 8, &[]),
];

impl Format {
    /// The format that a file's extension names, in any letter case. `.bin`, `.raw`, `.iq` and `.dat` name none.
    pub fn from_extension(path: &Path) -> Option<Self> {
        path.extension()?.to_str()?.parse().ok()
    }

    /// The size of I and Q together.
    pub fn sample_bytes(self) -> usize {
        TABLE[self as usize].sample_bytes
    }

    /// Whether values end at ±1. Floats may have any scale.
    pub fn full_scale_is_known(self) -> bool {
        self.clip_level().is_some()
    }

    /// An I or Q of at least this magnitude is within one step of an end of the type's range. `None` for floats.
    pub fn clip_level(self) -> Option<f32> {
        match self {
            Self::Cf32 | Self::Cf64 | Self::Cf32Be | Self::Cf64Be => None,
            Self::Cs8 => Some(127.0 / 128.0),
            Self::Cs16 | Self::Cs16Be => Some(32_767.0 / 32_768.0),
            Self::Cs24 | Self::Cs24In32 => Some(8_388_607.0 / 8_388_608.0),
            Self::Cu8 | Self::Cu16 | Self::Cu16Be | Self::Cu32 | Self::Cu32Be | Self::Cs32 | Self::Cs32Be => Some(1.0),
        }
    }

    pub(crate) fn sigmf_name(self) -> Option<&'static str> {
        TABLE[self as usize].sigmf
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(TABLE[*self as usize].name)
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let lower = name.to_ascii_lowercase();
        let names = |row: &&Row| row.name == lower || row.sigmf == Some(&lower) || row.aliases.contains(&&*lower);
        TABLE.iter().find(names).map(|row| row.format).ok_or_else(|| Error::UnknownFormat { name: name.into() })
    }
}
