//! A stand-in USRP N210, which the unmodified UHD drives over UDP. It follows UHD 4.3's firmware and Verilog.
//!
//! Words are 32 bits and big-endian, and time is in ticks of the radio's 100 MHz clock.

mod firmware;
mod fpga;
mod receive;
mod synthesizer;
mod transmit;
mod vita;

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use crn_radio::Error;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::net::sockopt::set_socket_recv_buffer_size;

use self::firmware::Firmware;
use self::fpga::Fpga;
use crate::Serial;
use crate::config::MAX_TIME_S;
use crate::medium::Medium;
use crate::port::{Port, Refusal};
use crate::station::Kind;

const TICKS_HZ: f64 = 100e6;
/// The firmware, the first receiver, the transmitter, the second receiver, and the FPGA's registers.
const UDP_PORTS: [u16; 5] = [49152, 49156, 49157, 49158, 49159];
/// Twice what UHD may send before it waits for a flow report, since the kernel counts its own overhead.
const TX_BUFFER_BYTES: usize = 2 << 20;
/// The air time between two visits to the sockets.
const STEP_S: f64 = 0.5e-3;
/// The air's clock waits this far beyond the last visit, so that a busy host does not make bursts late in the stand-in.
const LEAD_S: f64 = 2e-3;
/// An Ethernet frame's.
const MAX_DATAGRAM_BYTES: usize = 1472;

/// The board that a stand-in N210 says it has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Daughterboard {
    /// Full duplex, from 400 MHz to 4.4 GHz.
    #[default]
    Sbx,
    /// Half duplex. UHD can open it, but its synthesizer is not modelled, so it hears only noise.
    Xcvr2450,
}

/// One of the radio's UDP ports.
struct Socket {
    udp: UdpSocket,
    /// The latest host that asked for this port's traffic.
    host: Option<SocketAddr>,
}

impl Socket {
    fn bind(ip: Ipv4Addr, port: u16) -> io::Result<Self> {
        let udp = UdpSocket::bind((ip, port))?;
        udp.set_nonblocking(true)?;
        Ok(Self { udp, host: None })
    }

    /// The next datagram that is not a host's request for the traffic.
    fn receive<'a>(&mut self, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        loop {
            let (len, from) = self.udp.recv_from(buffer).ok()?;
            if vita::word(&buffer[..len], 1) != Some(0) {
                return Some(&buffer[..len]);
            }
            self.host = Some(from);
        }
    }

    /// As on a cable, what does not arrive is simply lost.
    fn send(&self, datagram: &[u8]) {
        let _ = self.host.map(|host| self.udp.send_to(datagram, host));
    }
}

/// Puts the radio on the air, and serves it on a thread of its own until the air ends. Returns its address.
pub(crate) fn spawn(medium: &Arc<Medium>, serial: Serial, board: Daughterboard) -> Result<Ipv4Addr, Error> {
    let ip = Ipv4Addr::from(u32::from(Ipv4Addr::new(127, 0, 1, 0)) + serial.code() as u32);
    let sockets: io::Result<Vec<_>> = UDP_PORTS.into_iter().map(|port| Socket::bind(ip, port)).collect();
    let mut sockets = sockets.map_err(|error| {
        let cure = match error.kind() {
            ErrorKind::AddrInUse => "Name each N210 once, and give each air a network namespace: scripts/isolated",
            _ => "It needs Linux, with the loopback interface up",
        };
        Error::Settings(format!("N210 {serial} cannot listen on {ip}: {error}. {cure}"))
    })?;
    // If the system grants less, a host that runs far ahead loses packets, and is told so.
    let _ = set_socket_recv_buffer_size(&sockets[2].udp, TX_BUFFER_BYTES);
    let port = Port::join(medium, serial, Kind::N210).map_err(|refusal| {
        let cure = if refusal == Refusal::LockStep { "add --real-time" } else { "give it a serial that is free" };
        Error::Settings(format!("N210 {serial} cannot join the air: {cure}"))
    })?;
    let mut firmware = Firmware::new(serial, ip, board);
    let serving = thread::Builder::new().name("air n210".into()).spawn(move || {
        let mut fpga = Fpga::new(port.clone(), serial);
        while visit(&port, &mut sockets, &mut firmware, &mut fpga).is_ok() {}
    });
    serving.map(|_| ip).map_err(|error| Error::Failed(format!("cannot start a thread: {error}. Raise `ulimit -u`")))
}

/// Serves every socket once, and then waits for the next datagram or step.
fn visit(port: &Port, sockets: &mut [Socket], firmware: &mut Firmware, fpga: &mut Fpga) -> Result<(), Refusal> {
    let [control, rx, tx, second_rx, registers] = sockets else { return Err(Refusal::Gone) };
    let (mut buffer, mut request) = ([0; MAX_DATAGRAM_BYTES], [0; MAX_DATAGRAM_BYTES]);
    let now_s = port.with(|_, now_s| now_s)?;
    while let Ok((len, from)) = control.udp.recv_from(&mut buffer) {
        let _ = firmware.answer(&buffer[..len], fpga).map(|answer| control.udp.send_to(&answer, from));
    }
    while rx.receive(&mut buffer).is_some() || second_rx.receive(&mut buffer).is_some() {}
    loop {
        // UHD does not wait for its writes to registers, which must take effect before the samples sent after them.
        let packet = tx.receive(&mut buffer);
        while let Some(command) = registers.receive(&mut request) {
            fpga.command(command, rx)?.iter().for_each(|answer| registers.send(answer));
        }
        let Some(packet) = packet else { break };
        fpga.transmitter.take(packet, tx)?;
    }
    fpga.run(now_s, rx, tx)?;
    port.with(|station, _| station.served_until_s = Some(now_s + LEAD_S))?;

    let pause = port.medium.lock().pause(STEP_S).unwrap_or_default().min(Duration::from_millis(20));
    let mut watched = [&*control, tx, registers].map(|socket| PollFd::new(&socket.udp, PollFlags::IN));
    // A signal only cuts the wait short.
    let _ = poll(&mut watched, Timespec::try_from(pause).ok().as_ref());
    Ok(())
}

fn to_ticks(local_s: f64) -> u64 {
    (local_s * TICKS_HZ).round() as u64
}

fn to_seconds(ticks: u64) -> f64 {
    (ticks as f64 / TICKS_HZ).min(MAX_TIME_S)
}
