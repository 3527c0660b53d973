//! `crn transmit`.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::flags::Flags;
use super::interrupt;
use super::output::Output;
use crate::error::Error;
use crate::files::is_among;
use crate::transmit::{Settings, Summary, numbers, transmit};
use crate::words::counted;

#[derive(Debug, clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:
  crn transmit --device 3 --seq 0 --payload message.bin --first-slot 40 --slots 8 --out d3.cf32
  crn transmit --device 1 --payload message.bin --count 200 --sample-rate 8M \\
    --offset-hz 1.5M --out d1.cs8

crn decode takes apart a sum of such files from different devices, whenever each begins."
)]
pub struct Args {
    /// A file that fits one packet, which by default holds 256 bytes, or - for standard input
    #[arg(long, value_name = "FILE")]
    payload: PathBuf,
    #[command(flatten)]
    settings: Flags<Settings>,
}

pub fn execute(Args { payload, settings: Flags(settings) }: &Args, output: &mut Output) -> Result<(), Error> {
    let out = settings.out.as_deref().unwrap_or(Path::new("-"));
    if out == Path::new("-") && output.is_json() {
        return Err(Error::input("--json and --out - both need standard output: write the samples to a file"));
    }
    if is_among(out, [payload]) {
        return Err(Error::input("--out names the payload's own file: choose another name"));
    }
    let air = settings.air.interface()?;
    let name = if out == Path::new("-") { "standard output".into() } else { out.display().to_string() };
    interrupt::tell(move || format!("{name} lacks the last of its slots"))?;
    let Summary { device, seq, count, payload_bytes, first_slot, slots, samples, sample_rate } =
        transmit(&read_payload(payload, air.max_payload_bytes())?, settings, |event| output.event(&event))?;
    if out == Path::new("-") {
        return Ok(());
    }
    let (out, bytes, slots, rate) =
        (out.display(), counted(payload_bytes, "byte"), counted(slots, "slot"), sample_rate / 1e6);
    let packets = numbers(seq, count);
    if count > 1 && settings.offset_hz.abs() < air.half_bandwidth_hz() {
        let scale = (air.symbol_rate_hz() / 1e6).max(1.0);
        let (rate, offset) = (8.0 * scale, 1.5 * scale);
        tracing::info!(
            "the signal lies on 0 Hz, where a radio leaks its carrier: to play it on one, add --sample-rate {rate}M \
             --offset-hz {offset}M, and tune that much lower"
        );
    }
    output.text(&format!(
        "{out}: device {device} sends {bytes} as {packets}, in {slots} from slot {first_slot} ({samples} samples at {rate} MS/s)"
    ))
}

impl super::output::Describe for Summary {}

/// Reads no more than it takes to see that a payload is too long.
fn read_payload(path: &Path, most_bytes: usize) -> Result<Vec<u8>, Error> {
    let name = path.display();
    let mut payload = Vec::new();
    let source: io::Result<Box<dyn Read>> = if path == Path::new("-") {
        Ok(Box::new(io::stdin()))
    } else {
        File::open(path).map(|file| Box::new(file) as _)
    };
    source.and_then(|source| source.take(most_bytes as u64 + 1).read_to_end(&mut payload)).map_err(|error| {
        Error::input(format!("cannot read the payload {name}: {error}. --payload takes the path of a file"))
    })?;
    if payload.len() > most_bytes {
        return Err(Error::input(format!(
            "the payload {name} is too long: a packet holds {most_bytes} bytes. Split it, and give each part its own --seq, or raise --max-payload-bytes, up to 1000"
        )));
    }
    Ok(payload)
}
