//! A stream that can be given up while it has nothing to say. A blocked read cannot, so a thread makes those.

use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

const BLOCK_BYTES: usize = 1 << 16;
const LOOK_EVERY: Duration = Duration::from_millis(50);

pub(crate) struct Relay {
    blocks: Receiver<io::Result<Vec<u8>>>,
    block: Cursor<Vec<u8>>,
    stop: Arc<AtomicBool>,
}

impl Relay {
    pub(crate) fn new(mut stream: Box<dyn Read + Send>, stop: Arc<AtomicBool>) -> io::Result<Self> {
        let (sender, blocks) = sync_channel(2);
        thread::Builder::new().name("relay".into()).spawn(move || {
            let mut buffer = vec![0; BLOCK_BYTES];
            loop {
                let block = match stream.read(&mut buffer) {
                    Ok(0) => return,
                    Err(cause) if cause.kind() == ErrorKind::Interrupted => continue,
                    read => read.map(|bytes| buffer[..bytes].to_vec()),
                };
                if sender.send(block).is_err() {
                    return;
                }
            }
        })?;
        Ok(Self { blocks, block: Cursor::default(), stop })
    }
}

impl Read for Relay {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.block.position() == self.block.get_ref().len() as u64 {
            match self.blocks.recv_timeout(LOOK_EVERY) {
                Ok(block) => self.block = Cursor::new(block?),
                Err(RecvTimeoutError::Timeout) if !self.stop.load(Ordering::Relaxed) => {}
                Err(_) => return Ok(0),
            }
        }
        self.block.read(out)
    }
}
