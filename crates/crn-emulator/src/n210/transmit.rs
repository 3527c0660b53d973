//! The N210's transmit stream: packets play in order, and reports tell the host what became of them.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::Socket;
use super::vita::{Incoming, Outgoing};
use super::{to_seconds, to_ticks};
use crate::Serial;
use crate::draw::{Losses, Purpose};
use crate::port::{Port, Refusal};
use crate::transmitter::Status;

const FLOW: u32 = 0;
const BURST_DONE: u32 = 1;
const UNDERFLOW: u32 = 2;
const SEQUENCE_ERROR: u32 = 4;
const LATE: u32 = 8;
const SEQUENCE_ERROR_IN_BURST: u32 = 32;

/// Packets go on the air together, up to this many samples, since each part costs every receiver some work.
const PART_SAMPLES: usize = 1 << 13;
/// More than the radio's memory holds. A host that ignores the flow reports loses the rest.
const MAX_PARTS: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Idle,
    InBurst,
    /// Up to the next end of a burst.
    Dropping,
}

pub struct Transmitter {
    port: Port,
    pub reports: Outgoing,
    /// After an error. Otherwise the next packet begins a burst.
    pub drops_whole_bursts: bool,
    pub report_every_s: Option<f64>,
    pub report_every_packets: Option<u32>,
    state: State,
    /// The sequence number of the latest packet.
    sequence: u32,
    /// Samples that have yet to go on the air, and their time if they begin a burst.
    part: Vec<Complex32>,
    begins_s: Option<f64>,
    /// The parts that take up memory: the air time at which each will have left, and its last packet.
    playing: VecDeque<(f64, u32)>,
    consumed: u32,
    /// The last flow report's air time and packet.
    reported: (f64, u32),
    losses: Losses,
}

impl Transmitter {
    pub fn new(port: Port, serial: Serial) -> Self {
        Self {
            losses: Losses::new(&port.medium.config, serial, Purpose::TxPacket),
            port,
            reports: Outgoing::default(),
            drops_whole_bursts: false,
            report_every_s: None,
            report_every_packets: None,
            state: State::Idle,
            sequence: u32::MAX,
            part: Vec::new(),
            begins_s: None,
            playing: VecDeque::new(),
            consumed: u32::MAX,
            reported: (0.0, u32::MAX),
        }
    }

    /// Forgets all that has not begun to leave.
    pub fn clear(&mut self) -> Result<(), Refusal> {
        (self.state, self.sequence, self.consumed, self.reported.1) = (State::Idle, u32::MAX, u32::MAX, u32::MAX);
        (self.part, self.begins_s, self.playing) = Default::default();
        self.port.medium.lock().silence(self.port.number);
        self.port.with(|station, _| station.transmitter.clear())
    }

    /// Takes a packet from the host.
    pub fn take(&mut self, datagram: &[u8], socket: &Socket) -> Result<(), Refusal> {
        let Some(packet) = Incoming::parse(datagram).filter(|_| self.playing.len() < MAX_PARTS) else { return Ok(()) };
        if self.losses.strikes() {
            return self.port.with(|station, _| station.faults.lost_packets += 1);
        }
        if packet.sequence != self.sequence.wrapping_add(1) {
            self.flush(false, socket)?;
            self.fail(if self.state == State::InBurst { SEQUENCE_ERROR_IN_BURST } else { SEQUENCE_ERROR }, socket)?;
            self.sequence = packet.sequence;
            self.state = if packet.ends_burst { State::Idle } else { self.state };
            return self.note_part();
        }
        self.sequence = packet.sequence;
        if self.state == State::Idle {
            // The air takes a burst only some time ahead, which an untimed one must have in hand for its later packets.
            let lead_s = 2.0 * self.port.medium.config.latency_s();
            let soonest_s = self
                .port
                .with(|station, now_s| station.clock.local_s((now_s + lead_s).max(station.transmitter.busy_until_s)))?;
            (self.state, self.begins_s) = (State::InBurst, Some(packet.ticks.map_or(soonest_s, to_seconds)));
        }
        if self.state == State::InBurst {
            let part = |bytes: [u8; 2]| f32::from(i16::from_be_bytes(bytes)) / 32767.0;
            let samples = packet.payload.as_chunks().0.iter();
            self.part.extend(samples.map(|&[a, b, c, d]| Complex32::new(part([a, b]), part([c, d]))));
            if packet.ends_burst || self.part.len() >= PART_SAMPLES {
                self.flush(packet.ends_burst, socket)?;
            }
        } else {
            self.note_part()?;
        }
        if packet.ends_burst {
            self.state = State::Idle;
        }
        Ok(())
    }

    /// Sends the reports that are due.
    pub fn run(&mut self, socket: &Socket) -> Result<(), Refusal> {
        self.flush(false, socket)?;
        self.relay(socket)?;
        let (now_s, busy_until_s) = self.port.with(|station, now_s| (now_s, station.transmitter.busy_until_s))?;
        if self.state == State::InBurst && busy_until_s < now_s {
            self.fail(UNDERFLOW, socket)?;
        }
        while let Some(&(_, sequence)) = self.playing.front().filter(|(leaves_s, _)| *leaves_s <= now_s) {
            self.consumed = sequence;
            self.playing.pop_front();
        }
        let (since_s, packets) = (now_s - self.reported.0, self.consumed.wrapping_sub(self.reported.1));
        let is_due = self.report_every_s.is_some_and(|every_s| since_s >= every_s)
            || self.report_every_packets.is_some_and(|every| packets >= every);
        if is_due {
            self.reported = (now_s, self.consumed);
            self.report(FLOW, self.port.time_s(false)?, socket);
        }
        Ok(())
    }

    /// Puts the gathered samples on the air.
    fn flush(&mut self, ends: bool, socket: &Socket) -> Result<(), Refusal> {
        if self.part.is_empty() && !ends {
            return Ok(());
        }
        let written = self.port.write(self.begins_s.take(), ends, &self.part);
        self.part.clear();
        self.note_part()?;
        match written {
            Err(Refusal::Timeout) => self.fail(SEQUENCE_ERROR_IN_BURST, socket),
            written => written.and_then(|()| self.relay(socket)),
        }
    }

    /// Dropped packets leave the memory in their turn too.
    fn note_part(&mut self) -> Result<(), Refusal> {
        let leaves_s = self.port.with(|station, _| station.transmitter.busy_until_s)?;
        if self.playing.back().is_some_and(|last| last.0 == leaves_s) {
            self.playing.pop_back();
        }
        self.playing.push_back((leaves_s, self.sequence));
        Ok(())
    }

    /// Passes on what the air says of the bursts.
    fn relay(&mut self, socket: &Socket) -> Result<(), Refusal> {
        while let Ok((status, local_s)) = self.port.status() {
            match status {
                Status::Sent => self.report(BURST_DONE, local_s, socket),
                Status::Late => self.fail(LATE, socket)?,
                Status::Underflow => self.fail(UNDERFLOW, socket)?,
            }
        }
        Ok(())
    }

    fn fail(&mut self, code: u32, socket: &Socket) -> Result<(), Refusal> {
        self.state = if self.drops_whole_bursts { State::Dropping } else { State::Idle };
        self.report(code, self.port.time_s(false)?, socket);
        self.port.with(|station, _| station.transmitter.continues_s = None)
    }

    fn report(&mut self, code: u32, local_s: f64, socket: &Socket) {
        socket.send(&self.reports.report(to_ticks(local_s), &[code, self.consumed]));
        self.reports.count_one();
    }
}
