//! Speed and peak memory of `crn decode` through a pipe: on full epochs with no gap between them, and on no signal.
//!
//! Run it with `cargo bench --bench decode`, or with `-- WORD` for the loads whose name holds that word, such as
//! `-- 10GB`. CPU time and memory are read from `/proc`.

#[allow(dead_code, reason = "the benchmark needs only part of what the tests share")]
#[path = "../../../tests/support/mod.rs"]
mod support;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::process::Stdio;
use std::time::{Duration, Instant};
use std::{env, thread};

use support::cli::Scratch;
use support::iq::Format;
use support::mixer::Mixer;
use support::packet::Packet;
use support::peer::{Field, Peer};
use support::report::{Kind, Report};
use support::{seeded, slot_samples};

/// Keeps the peaks of eight senders inside the format's range.
const HEADROOM: f32 = 1.0 / 20.0;
const MEMORY_LIMIT_MB: f64 = 200.0;
const WIDE_RATE: usize = 20_000_000;

/// What is on the air, and how it is recorded.
struct Load {
    name: &'static str,
    flags: &'static str,
    format: Format,
    /// With none, the capture is noise, and is searched from end to end.
    senders: usize,
    epoch_slots: usize,
    field: Field,
    mixer: Mixer,
    /// The share of packets that may be lost. No sender here hears feedback, so none adds a slot for a singular matrix.
    loss: f64,
    length: Length,
}

enum Length {
    /// So many epochs, and a tenth of them for comparison.
    Epochs(usize),
    /// So many epochs over and over, until this many bytes have gone through the pipe.
    Repeated { epochs: usize, bytes: u64 },
}

const COMPLEX: Load = Load {
    name: "complex, lab, 10 dB",
    flags: "",
    format: Format::Cs16,
    senders: 8,
    epoch_slots: 8,
    field: Field::Complex,
    mixer: Mixer::LAB,
    loss: 0.01,
    length: Length::Epochs(1000),
};
const WIDE: Load = Load {
    format: Format::Cs8,
    mixer: Mixer { rate: WIDE_RATE, ..Mixer::LAB },
    length: Length::Epochs(250),
    ..COMPLEX
};

const LOADS: [Load; 6] = [
    COMPLEX,
    Load {
        name: "gf256, locked, 15 dB",
        flags: "--field gf256 --kappa 4",
        senders: 4,
        epoch_slots: 4,
        field: Field::Gf256,
        mixer: Mixer::LOCKED,
        loss: 0.03,
        ..COMPLEX
    },
    Load { name: "wide: complex, lab, 10 dB", ..WIDE },
    Load { name: "noise", senders: 0, ..COMPLEX },
    Load { name: "wide noise", senders: 0, ..WIDE },
    Load { name: "10GB: complex, lab, 10 dB", length: Length::Repeated { epochs: 100, bytes: 10_000_000_000 }, ..WIDE },
];

impl Load {
    fn epoch_samples(&self) -> usize {
        self.epoch_slots * slot_samples(self.mixer.rate)
    }

    fn bytes(&self, epochs: usize) -> u64 {
        (epochs * self.epoch_samples() * self.format.sample_bytes()) as u64
    }
}

struct Cost {
    wall_seconds: f64,
    cpu_seconds: Option<f64>,
    peak_mb: Option<f64>,
}

fn main() -> io::Result<()> {
    let word = env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    LOADS.iter().filter(|load| load.name.contains(&word)).try_for_each(measure)
}

fn measure(load: &Load) -> io::Result<()> {
    // `cargo test --all-targets` runs this too, without `--bench`, and should not take a minute.
    let in_full = env::args().any(|argument| argument == "--bench");
    // Pairs of epochs and passes over them.
    let runs = match load.length {
        Length::Epochs(epochs) if in_full => vec![(epochs / 10, 1), (epochs, 1)],
        Length::Epochs(_) => vec![(2, 1), (20, 1)],
        Length::Repeated { epochs, bytes } if in_full => vec![(epochs, bytes.div_ceil(load.bytes(epochs)))],
        Length::Repeated { .. } => vec![(2, 2)],
    };
    let (scratch, longest) = (Scratch::new(), runs[runs.len() - 1].0);
    eprintln!("mixing {longest} epochs");
    let sent = write_capture(load, &scratch, longest)?;

    let (format, megasamples) = (load.format.name(), load.mixer.rate as f64 / 1e6);
    println!("{}: {} senders an epoch, {format} at {megasamples} MS/s on standard input", load.name, load.senders);
    println!("capture (s)       MB        packets   x real time (CPU)   x real time (wall)   peak memory (MB)");
    let shown = |figure: Option<f64>| figure.map_or("no /proc".to_owned(), |figure| format!("{figure:.1}"));
    let mut costs = Vec::new();
    for (epochs, passes) in runs {
        let (report, cost) = decode(load, &scratch, epochs, passes)?;
        let sent = &sent[..epochs * load.senders];
        let seconds = (passes as usize * epochs * load.epoch_samples()) as f64 / load.mixer.rate as f64;
        let (offered, decoded) = (passes as usize * sent.len(), count_decoded(&report, sent, passes));
        println!(
            "{seconds:11.1} {:8.0} {:>14} {:>19} {:20.1} {:>18}",
            (passes * load.bytes(epochs)) as f64 / 1e6,
            format!("{decoded} of {offered}"),
            shown(cost.cpu_seconds.map(|cpu| seconds / cpu)),
            seconds / cost.wall_seconds,
            shown(cost.peak_mb),
        );
        assert!(decoded as f64 >= (1.0 - load.loss) * offered as f64, "too many packets were lost");
        assert!(cost.peak_mb.is_none_or(|peak| peak < MEMORY_LIMIT_MB), "more than {MEMORY_LIMIT_MB} MB were used");
        costs.push(cost);
    }
    if let [short, long] = &costs[..] {
        let cpu = shown(long.cpu_seconds.zip(short.cpu_seconds).map(|(long, short)| long / short));
        let wall = long.wall_seconds / short.wall_seconds;
        println!("ten times the length costs {cpu} times the CPU time, and {wall:.1} times the wall time");
    }
    println!();
    Ok(())
}

/// A packet is reported only once, so over several passes the senders of successful epochs are counted instead.
fn count_decoded(report: &Report, sent: &[Packet], passes: u64) -> usize {
    let (decoded, mut missing) = (report.sorted_packets(), BTreeSet::from_iter(sent));
    assert!(decoded.iter().all(|packet| missing.remove(packet)), "a false or repeated packet came out");
    if passes == 1 { decoded.len() } else { report.epochs_of(Kind::Successful).map(|epoch| epoch.size).sum() }
}

/// Mixing is slower than decoding, so it is done beforehand. No packet repeats: a known one might be cheaper to decode.
fn write_capture(load: &Load, scratch: &Scratch, epochs: usize) -> io::Result<Vec<Packet>> {
    let mut file = File::create(scratch.path("capture"))?;
    let (rng, mut sent) = (&mut seeded(1), Vec::new());
    let peer = Peer { field: load.field, rate: load.mixer.rate, ..Peer::DEFAULT };
    for epoch in 0..epochs {
        let mut packets = Packet::from_distinct_devices(rng, load.senders);
        packets.iter_mut().for_each(|packet| packet.seq = epoch as u32);
        let slots = (epoch * load.epoch_slots) as u64..((epoch + 1) * load.epoch_slots) as u64;
        let senders: Vec<_> = packets.iter().map(|packet| peer.transmit(packet, slots.clone())).collect();
        let mut heard = if senders.is_empty() {
            load.mixer.noise(rng, load.epoch_samples())
        } else {
            load.mixer.collide(rng, &senders)
        };
        heard.iter_mut().for_each(|z| *z *= HEADROOM);
        file.write_all(&load.format.encode(&heard))?;
        sent.extend(packets);
    }
    Ok(sent)
}

/// Pipes the capture's first epochs through one `crn decode`, `passes` times over.
fn decode(load: &Load, scratch: &Scratch, epochs: usize, passes: u64) -> io::Result<(Report, Cost)> {
    let (path, bytes) = (scratch.path("capture"), load.bytes(epochs));
    let (format, rate) = (load.format.name(), load.mixer.rate);
    let mut command =
        scratch.command(&format!("decode - --format {format} --sample-rate {rate} --json {}", load.flags));
    command.stdout(File::create(scratch.path("report"))?).stderr(Stdio::inherit());

    let (started, cpu_before) = (Instant::now(), children_cpu_seconds());
    let mut child = command.spawn()?;
    let mut stdin = child.stdin.take().unwrap();
    let feeder = thread::spawn(move || {
        (0..passes).try_for_each(|_| io::copy(&mut File::open(&path)?.take(bytes), &mut stdin).map(drop))
    });
    // The high-water mark vanishes with the process, so it is read for as long as there is one.
    let mut peak_mb = None;
    let status = loop {
        peak_mb = peak_memory_mb(child.id()).or(peak_mb);
        match child.try_wait()? {
            Some(status) => break status,
            None => thread::sleep(Duration::from_millis(2)),
        }
    };
    let wall_seconds = started.elapsed().as_secs_f64();
    let cpu_seconds = children_cpu_seconds().zip(cpu_before).map(|(after, before)| after - before);

    assert!(status.success(), "crn decode ended with {status}");
    feeder.join().unwrap()?;
    Ok((Report::parse(&scratch.read("report")), Cost { wall_seconds, cpu_seconds, peak_mb }))
}

/// User and system time of all threads of the children that have ended: what one core would have needed.
fn children_cpu_seconds() -> Option<f64> {
    const TICKS_A_SECOND: f64 = 100.0;
    let stat = fs::read_to_string("/proc/self/stat").ok()?;
    // `cutime` and `cstime` are fields 16 and 17. Field 2, the name in brackets, may hold spaces.
    let fields = stat.rsplit_once(')')?.1.split_whitespace().skip(13).take(2);
    Some(fields.map(|ticks| ticks.parse::<f64>().ok()).sum::<Option<f64>>()? / TICKS_A_SECOND)
}

fn peak_memory_mb(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
}
