//! A bad network between one device and its base station: seeded, and on loopback.

use std::collections::VecDeque;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rand::{Rng, RngExt};

use crate::support::seeded;

/// The chance of each of a loss, a repeat and a delay.
const SHARE: f64 = 0.2;
const LARGEST_BYTES: usize = 1_472;

/// What happened in one direction.
#[derive(Debug, Default)]
pub struct Counts {
    pub lost: AtomicUsize,
    pub repeated: AtomicUsize,
    pub reordered: AtomicUsize,
    pub junk: AtomicUsize,
}

#[derive(Default)]
pub struct Shared {
    /// Towards the base station, and towards the device.
    pub counts: [Counts; 2],
    /// Whether random datagrams go to both ends, beside each of the base station's.
    pub flood: AtomicBool,
    stop: AtomicBool,
}

pub struct Proxy {
    pub address: SocketAddr,
    pub shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Proxy {
    pub fn new(base: SocketAddr, seed: u64) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(Duration::from_millis(50))).unwrap();
        let (address, shared) = (socket.local_addr().unwrap(), Arc::<Shared>::default());
        let theirs = Arc::clone(&shared);
        Self { address, shared, thread: Some(thread::spawn(move || forward(&socket, base, seed, &theirs))) }
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.shared.stop.store(true, Relaxed);
        self.thread.take().map(JoinHandle::join);
    }
}

fn forward(socket: &UdpSocket, base: SocketAddr, seed: u64, shared: &Shared) {
    let (mut fates, mut noise) = ([seeded(3 * seed), seeded(3 * seed + 1)], seeded(3 * seed + 2));
    let mut ends = [base; 2];
    let mut held = [VecDeque::new(), VecDeque::new()];
    let mut latest = [Vec::new(), Vec::new()];
    let mut buffer = [0; 65_536];
    while !shared.stop.load(Relaxed) {
        let Ok((length, from)) = socket.recv_from(&mut buffer) else { continue };
        let (way, datagram) = (usize::from(from == base), &buffer[..length]);
        if way == 0 {
            ends[1] = from;
        }
        let (rng, counts) = (&mut fates[way], &shared.counts[way]);
        let mut befalls = |count: &AtomicUsize| rng.random_bool(SHARE).then(|| count.fetch_add(1, Relaxed)).is_some();
        let copies = if befalls(&counts.lost) { 0 } else { 1 + usize::from(befalls(&counts.repeated)) };
        for _ in 0..copies {
            if befalls(&counts.reordered) {
                held[way].push_back(datagram.to_vec());
                continue;
            }
            // What was held back is overtaken by this one.
            socket.send_to(datagram, ends[way]).ok();
            for overtaken in held[way].drain(..).rev() {
                socket.send_to(&overtaken, ends[way]).ok();
            }
        }

        latest[way] = datagram.to_vec();
        if way == 1 && shared.flood.load(Relaxed) {
            for way in [0, 1].repeat(30) {
                socket.send_to(&junk(&mut noise, &latest[way]), ends[way]).ok();
                shared.counts[way].junk.fetch_add(1, Relaxed);
            }
        }
    }
}

/// Random bytes. Half of them begin as a real message does, to get past the first checks.
fn junk(rng: &mut impl Rng, real: &[u8]) -> Vec<u8> {
    let mut bytes = vec![0; rng.random_range(0..=LARGEST_BYTES)];
    rng.fill_bytes(&mut bytes);
    if rng.random() {
        let kept = rng.random_range(0..=real.len() / 2).min(bytes.len());
        bytes[..kept].copy_from_slice(&real[..kept]);
    }
    bytes
}
