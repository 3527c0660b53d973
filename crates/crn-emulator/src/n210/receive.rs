//! The N210's receive stream. It has no flow control, and after an overrun it stays stopped.

use std::time::{Duration, Instant};

use crn_channel::continuous::Mixer;
use crn_radio::Block;
use num_complex::Complex32;

use super::Socket;
use super::to_ticks;
use super::vita::Outgoing;
use crate::Serial;
use crate::draw::{Losses, Purpose};
use crate::hackrf::state::{FULL_SCALE, Schedule};
use crate::port::{MAX_SAMPLES, Port, Refusal, Wait};

/// What fits an Ethernet frame.
const MAX_PACKET_SAMPLES: usize = 363;

const AT_ONCE: u32 = 1 << 31;
const CHAINED: u32 = 1 << 30;
const CONTINUOUS: u32 = 1 << 29;
const STOP: u32 = 1 << 28;

const LATE_COMMAND: u32 = 2;
const BROKEN_CHAIN: u32 = 4;
const OVERRUN: u32 = 8;
const STOP_WHILE_IDLE: u32 = 16;

pub struct Receiver {
    port: Port,
    serial: Serial,
    pub stream: Outgoing,
    packet_samples: usize,
    /// The samples that the running command has yet to send, or 0 while it is idle.
    left: usize,
    /// Whether another command must follow that one.
    is_chained: bool,
    overruns: Schedule<()>,
    /// The last overrun, by the air's clock and the host's, until the stream is started again.
    overran: Option<(f64, Instant)>,
    losses: Losses,
    mixer: Mixer,
    block: Block,
}

impl Receiver {
    pub fn new(port: Port, serial: Serial) -> Self {
        Self {
            losses: Losses::new(&port.medium.config, serial, Purpose::RxPacket),
            port,
            serial,
            stream: Outgoing::default(),
            packet_samples: MAX_PACKET_SAMPLES,
            left: 0,
            is_chained: false,
            overruns: Schedule::default(),
            overran: None,
            mixer: Mixer::default(),
            block: Block::default(),
        }
    }

    pub fn set_packet_samples(&mut self, samples: u32) {
        self.packet_samples = (samples as usize).clamp(1, MAX_PACKET_SAMPLES);
    }

    pub fn clear(&mut self) {
        (self.left, self.stream.count, self.overran) = (0, 0, None);
        self.port.stop_streams();
    }

    /// A new command replaces the one that runs, where the FPGA would queue it.
    pub fn command(&mut self, word: u32, local_s: f64, socket: &Socket) -> Result<(), Refusal> {
        if word & STOP != 0 {
            // One more sample goes out, to carry the end of the burst.
            (self.left, self.is_chained) = (self.left.min(1), false);
            return if self.left == 0 { self.halt(STOP_WHILE_IDLE, socket) } else { Ok(()) };
        }
        let (clock, now_s) = self.port.with(|station, now_s| (station.clock, now_s))?;
        // A host waits by its own clock, so on a slowed air the pause must be made as long as it would really be.
        let resumes_s = self.overran.take().map(|(at_s, at)| at_s + at.elapsed().as_secs_f64());
        let resumes_local_s = resumes_s.filter(|&air_s| air_s > now_s + 0.01).map(|air_s| clock.local_s(air_s));
        match self.port.start_receiving(if word & AT_ONCE == 0 { Some(local_s) } else { resumes_local_s }) {
            Err(Refusal::Late) => return self.halt(LATE_COMMAND, socket),
            started => started?,
        }
        self.left = if word & CONTINUOUS != 0 { usize::MAX } else { (word % STOP).max(1) as usize };
        self.is_chained = word & CHAINED != 0;
        let overruns = self.port.medium.config.overflow.iter().map(|&(serial, at_s)| (serial, at_s, ()));
        self.overruns = Schedule::new(overruns, self.serial, now_s);
        Ok(())
    }

    /// Sends the packets that are complete.
    pub fn run(&mut self, socket: &Socket) -> Result<(), Refusal> {
        let waiting = self.port.with(|station, now_s| {
            let next_s = station.receiver.as_ref().map_or(now_s, |receiver| receiver.next_s);
            (now_s, (((now_s - next_s) * station.rx.rate_hz) as usize).saturating_sub(1).min(MAX_SAMPLES))
        });
        let (now_s, waiting) = waiting?;
        let wanted = if waiting >= self.left { self.left } else { waiting - waiting % self.packet_samples };
        if wanted == 0 {
            return Ok(());
        }
        let read = match self.overruns.take_due(now_s) {
            Some(()) => self.port.with(|station, _| station.overflows += 1).and(Err(Refusal::Overflow)),
            None => self.port.read(
                &mut self.mixer,
                &mut self.block,
                wanted,
                Wait { radio: Duration::ZERO, others: Duration::ZERO },
            ),
        };
        match read {
            Ok(rate_hz) => self.send(rate_hz, socket),
            Err(Refusal::Overflow) => {
                self.overran = Some((now_s, Instant::now()));
                self.halt(OVERRUN, socket)
            }
            Err(Refusal::Timeout) => Ok(()),
            Err(refusal) => Err(refusal),
        }
    }

    fn send(&mut self, rate_hz: f64, socket: &Socket) -> Result<(), Refusal> {
        let starts = (self.block.start..).step_by(self.packet_samples);
        for (start, samples) in starts.zip(self.block.samples.chunks(self.packet_samples)) {
            self.left -= samples.len();
            if self.losses.strikes() {
                self.port.with(|station, _| station.faults.lost_packets += 1)?;
            } else {
                let ends = self.left == 0 && !self.is_chained;
                socket.send(&self.stream.data(to_ticks(start as f64 / rate_hz), samples.iter().map(convert), ends));
            }
            self.stream.count_one();
        }
        match self.left {
            0 if self.is_chained => return self.halt(BROKEN_CHAIN, socket),
            0 => self.port.stop_streams(),
            _ => {}
        }
        Ok(())
    }

    fn halt(&mut self, code: u32, socket: &Socket) -> Result<(), Refusal> {
        self.left = 0;
        self.port.stop_streams();
        socket.send(&self.stream.report(to_ticks(self.port.time_s(false)?), &[code]));
        Ok(())
    }
}

/// I and Q in 16 bits each, clipped.
fn convert(sample: &Complex32) -> u32 {
    let code = |part: f32| u32::from((part * (32767.0 / FULL_SCALE)).round() as i16 as u16);
    code(sample.re) << 16 | code(sample.im)
}
