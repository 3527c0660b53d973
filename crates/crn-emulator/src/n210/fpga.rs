//! The FPGA's registers: the time, the tuning, and the settings of the two streams.

use crn_channel::continuous::Tuning;

use super::receive::Receiver;
use super::synthesizer::Synthesizer;
use super::transmit::Transmitter;
use super::vita::{Incoming, acknowledgement, word};
use super::{Socket, TICKS_HZ, to_seconds, to_ticks};
use crate::Serial;
use crate::port::{Port, Refusal};

const VERSION: u32 = 0x000b_0001;
const WRITES: u32 = 1 << 8;

const CLOCK_SOURCE: u8 = 0;
const TIME_HIGH: u8 = 10;
const TIME_LOW: u8 = 11;
const TIME_AT_ONCE: u8 = 13;
const SPI_SELECT: u8 = 21;
const SPI_DATA: u8 = 22;
const RX_COMMAND: u8 = 32;
const RX_TIME_HIGH: u8 = 33;
const RX_TIME_LOW: u8 = 34;
const RX_STREAM_ID: u8 = 37;
const RX_PACKET_SAMPLES: u8 = 39;
const RX_CLEAR: u8 = 40;
const RX_SHIFT: u8 = 48;
const RX_DECIMATION: u8 = 50;
const TX_CLEAR: u8 = 144;
const TX_STREAM_ID: u8 = 146;
const TX_POLICY: u8 = 147;
const TX_REPORT_TICKS: u8 = 148;
const TX_REPORT_PACKETS: u8 = 149;
const TX_SHIFT: u8 = 160;
const TX_INTERPOLATION: u8 = 162;

const EXTERNAL_CLOCK: u32 = 0x1c;
const REFERENCE_LOCKED: u32 = 1 << 11;
/// The lock detectors among the daughterboard's pins: an SBX's two, and an XCVR2450's one.
const OSCILLATORS_LOCKED: u32 = 1 | 1 << 16 | 1 << 15;
/// How far an oscillator runs off without its lock. An assumption: far enough to leave the band.
const UNLOCKED_HZ: f64 = 40e6;

pub struct Fpga {
    port: Port,
    serial: Serial,
    registers: [u32; 256],
    /// The receiver's and the transmitter's.
    oscillators: [Synthesizer; 2],
    is_locked: bool,
    receiver: Receiver,
    pub transmitter: Transmitter,
}

impl Fpga {
    pub fn new(port: Port, serial: Serial) -> Self {
        let (receiver, transmitter) = (Receiver::new(port.clone(), serial), Transmitter::new(port.clone(), serial));
        Self {
            port,
            serial,
            registers: [0; 256],
            oscillators: Default::default(),
            is_locked: true,
            receiver,
            transmitter,
        }
    }

    /// Carries out a command at once, whatever its time, and returns the answer.
    pub fn command(&mut self, datagram: &[u8], rx: &Socket) -> Result<Option<Vec<u8>>, Refusal> {
        let words = Incoming::parse(datagram).and_then(|packet| word(packet.payload, 0).zip(word(packet.payload, 1)));
        let Some((command, value)) = words else { return Ok(None) };
        if command & WRITES != 0 {
            self.write(command as u8, value, rx)?;
        }
        Ok(Some(acknowledgement(command, self.readback(command % 16)?)))
    }

    pub fn readback(&self, number: u32) -> Result<u32, Refusal> {
        let ticks = |at_pps| self.port.time_s(at_pps).map(to_ticks);
        Ok(match number {
            9 if self.is_locked => OSCILLATORS_LOCKED,
            10 | 14 => (ticks(number == 14)? >> 32) as u32,
            11 | 15 => ticks(number == 15)? as u32,
            12 => VERSION,
            13 if self.read(CLOCK_SOURCE) == EXTERNAL_CLOCK => REFERENCE_LOCKED,
            _ => 0,
        })
    }

    /// Does what is due by `now_s`.
    pub fn run(&mut self, now_s: f64, rx: &Socket, tx: &Socket) -> Result<(), Refusal> {
        let is_locked = !self.port.medium.config.is_unlocked(self.serial, now_s);
        if std::mem::replace(&mut self.is_locked, is_locked) != is_locked {
            self.tune()?;
        }
        self.transmitter.run(tx)?;
        self.receiver.run(rx)
    }

    fn read(&self, register: u8) -> u32 {
        self.registers[usize::from(register)]
    }

    fn time_s(&self, high: u8, low: u8) -> f64 {
        to_seconds(u64::from(self.read(high)) << 32 | u64::from(self.read(low)))
    }

    fn write(&mut self, register: u8, value: u32, rx: &Socket) -> Result<(), Refusal> {
        self.registers[usize::from(register)] = value;
        let enabled = (value >> 31 == 1).then_some(value << 1 >> 1);
        match register {
            CLOCK_SOURCE => self.port.use_reference(value == EXTERNAL_CLOCK)?,
            TIME_HIGH => self.port.set_time(self.read(TIME_AT_ONCE) == 0, self.time_s(TIME_HIGH, TIME_LOW))?,
            SPI_DATA => {
                // Of the chips on the bus, only the two oscillators matter.
                if let Some(index) = [0x10, 0x80].iter().position(|&chip| chip == self.read(SPI_SELECT) & 0xff_ffff) {
                    self.oscillators[index].write(value);
                    self.tune()?;
                }
            }
            RX_SHIFT | RX_DECIMATION | TX_SHIFT | TX_INTERPOLATION => self.tune()?,
            RX_TIME_LOW => self.receiver.command(self.read(RX_COMMAND), self.time_s(RX_TIME_HIGH, RX_TIME_LOW), rx)?,
            RX_STREAM_ID => self.receiver.stream.id = value,
            RX_PACKET_SAMPLES => self.receiver.set_packet_samples(value),
            RX_CLEAR => self.receiver.clear(),
            TX_CLEAR => self.transmitter.clear()?,
            TX_STREAM_ID => self.transmitter.reports.id = value,
            TX_POLICY => self.transmitter.drops_whole_bursts = value == 4,
            TX_REPORT_TICKS => self.transmitter.report_every_s = enabled.map(|ticks| to_seconds(ticks.into())),
            TX_REPORT_PACKETS => self.transmitter.report_every_packets = enabled,
            _ => {}
        }
        Ok(())
    }

    fn tune(&self) -> Result<(), Refusal> {
        let chains = [(false, RX_SHIFT, -1.0, RX_DECIMATION), (true, TX_SHIFT, 1.0, TX_INTERPOLATION)];
        for ((transmit, shift, sign, factor), oscillator) in chains.into_iter().zip(&self.oscillators) {
            // A comb's factor, and two half-band filters.
            let ticks = (self.read(factor) & 0xff) << (self.read(factor) >> 8 & 3).count_ones();
            let shift_hz = f64::from(self.read(shift) as i32) * TICKS_HZ / 2f64.powi(32);
            let frequency_hz = oscillator.frequency_hz() + sign * shift_hz + f64::from(!self.is_locked) * UNLOCKED_HZ;
            self.port.tune(transmit, |tuning| {
                *tuning = Tuning { rate_hz: TICKS_HZ / f64::from(ticks.max(4)), frequency_hz }
            })?;
        }
        Ok(())
    }
}
