//! Packets, and their bytes on the air.

use std::ops::Range;

use crate::streams::Stream;

/// The air interface's version, sent as every packet's first byte.
pub const FORMAT_VERSION: u8 = 1;
/// The longest payload.
pub const MAX_PAYLOAD_BYTES: usize = 256;

const BOOT: Range<usize> = 2..6;
const SEQ: Range<usize> = 6..10;
const LENGTH: Range<usize> = 10..12;
const PAYLOAD: Range<usize> = 15..15 + MAX_PAYLOAD_BYTES;
const TAG: Range<usize> = 271..279;
const CRC: Range<usize> = 279..283;
/// A packet's length on the air, whatever its payload.
pub const PACKET_BYTES: usize = CRC.end;
pub(crate) const FRAME_BYTES: usize = PACKET_BYTES + 4;

/// A payload that does not fit in one packet.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("a payload of {0} bytes is too long: a packet holds {MAX_PAYLOAD_BYTES}, so split it into several")]
pub struct PayloadTooLong(pub usize);

/// Why received bytes are not a packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FrameError {
    /// Bit errors remain.
    #[error("the CRC failed")]
    Crc,
    /// The bytes are intact, and of another air interface.
    #[error("the packet has air interface version {0}, and this build reads {FORMAT_VERSION}: upgrade it")]
    Version(u8),
    /// The bytes are intact, and contradict the format or the signature.
    #[error("the packet passed its CRC with an impossible length or another device's id: check the transmitter")]
    Header,
    /// A sum of packets is intact, and fits none of the coefficients that its senders could have had.
    #[error(
        "an equation passed its CRC and fits no coefficients: check --coefficients, and that the senders agree on the slot's number and the network"
    )]
    Coefficients,
}

/// A payload with its name.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packet {
    /// The sender's id.
    pub device: u8,
    /// The nonce that the sender drew when it started.
    pub boot: u32,
    /// The sequence number since then.
    pub seq: u32,
    /// Its authentication tag: zeros in a network with no key.
    pub tag: [u8; 8],
    payload: Vec<u8>,
}

impl Packet {
    /// A packet with up to [`MAX_PAYLOAD_BYTES`] of payload.
    pub fn new(device: u8, boot: u32, seq: u32, payload: Vec<u8>) -> Result<Self, PayloadTooLong> {
        if payload.len() > MAX_PAYLOAD_BYTES {
            return Err(PayloadTooLong(payload.len()));
        }
        Ok(Self { device, boot, seq, tag: [0; 8], payload })
    }

    /// The user's bytes.
    pub fn payload(&self) -> &[u8] {
        &self.payload
    }

    /// The same, taken out.
    pub fn into_payload(self) -> Vec<u8> {
        self.payload
    }

    /// Becomes a copy of `other`, in the memory that it has.
    pub fn copy_from(&mut self, other: &Self) {
        (self.device, self.boot, self.seq, self.tag) = (other.device, other.boot, other.seq, other.tag);
        self.payload.clone_from(&other.payload);
    }

    /// The packet as it goes on the air, its CRC included.
    pub fn to_bytes(&self) -> [u8; PACKET_BYTES] {
        let mut bytes = [0; PACKET_BYTES];
        bytes[..2].copy_from_slice(&[FORMAT_VERSION, self.device]);
        bytes[BOOT].copy_from_slice(&self.boot.to_be_bytes());
        bytes[SEQ].copy_from_slice(&self.seq.to_be_bytes());
        bytes[LENGTH].copy_from_slice(&(self.payload.len() as u16).to_be_bytes());
        bytes[PAYLOAD][..self.payload.len()].copy_from_slice(&self.payload);
        whiten(&mut bytes[PAYLOAD], self.boot, self.seq);
        bytes[TAG].copy_from_slice(&self.tag);
        let crc = crc32fast::hash(&bytes[..CRC.start]);
        bytes[CRC].copy_from_slice(&crc.to_be_bytes());
        bytes
    }

    /// Reads the bytes that came with `device`'s signature.
    pub fn from_bytes(bytes: &[u8], device: u8) -> Result<Self, FrameError> {
        let bytes = bytes.get(..PACKET_BYTES).ok_or(FrameError::Crc)?;
        let number = |range: Range<usize>| bytes[range].iter().fold(0, |n, &byte| n << 8 | u32::from(byte));
        if crc32fast::hash(&bytes[..CRC.start]) != number(CRC) {
            return Err(FrameError::Crc);
        }
        if bytes[0] != FORMAT_VERSION {
            return Err(FrameError::Version(bytes[0]));
        }
        let (boot, seq, length) = (number(BOOT), number(SEQ), number(LENGTH) as usize);
        let mut payload =
            bytes[PAYLOAD].get(..length).filter(|_| bytes[1] == device).ok_or(FrameError::Header)?.to_vec();
        whiten(&mut payload, boot, seq);
        Ok(Self { device, boot, seq, tag: std::array::from_fn(|n| bytes[TAG][n]), payload })
    }
}

fn whiten(payload: &mut [u8], boot: u32, seq: u32) {
    payload.iter_mut().zip(Stream::whitening(boot, seq).bytes()).for_each(|(byte, mask)| *byte ^= mask);
}

/// What the convolutional code carries: a packet's bytes and their CRC-32C.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Frame(pub(crate) [u8; FRAME_BYTES]);

impl Frame {
    pub(crate) fn seal(content: &[u8; PACKET_BYTES]) -> Self {
        let mut bytes = [0; FRAME_BYTES];
        bytes[..PACKET_BYTES].copy_from_slice(content);
        bytes[PACKET_BYTES..].copy_from_slice(&crc32c::crc32c(content).to_be_bytes());
        Self(bytes)
    }

    pub(crate) fn open(&self) -> Result<&[u8], FrameError> {
        let (content, crc) = self.0.split_at(PACKET_BYTES);
        (crc32c::crc32c(content).to_be_bytes() == crc).then_some(content).ok_or(FrameError::Crc)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packet(length: usize) -> Packet {
        Packet::new(200, 0xDEAD_BEEF, 77, (0..length).map(|n| (n * 7) as u8).collect()).unwrap()
    }

    #[test]
    fn every_payload_length_comes_back() {
        for length in 0..=MAX_PAYLOAD_BYTES {
            let frame = Frame::seal(&packet(length).to_bytes());
            assert_eq!(Packet::from_bytes(frame.open().unwrap(), 200), Ok(packet(length)));
        }
        assert_eq!(Packet::new(0, 0, 0, vec![0; 257]), Err(PayloadTooLong(257)));
    }

    #[test]
    fn each_check_catches_every_flipped_bit() {
        for bit in 0..8 * FRAME_BYTES {
            let mut frame = Frame::seal(&packet(9).to_bytes());
            frame.0[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(frame.open(), Err(FrameError::Crc));
            assert_eq!(Packet::from_bytes(&frame.0, 200).is_err(), bit < 8 * PACKET_BYTES);
        }
    }

    #[test]
    fn an_intact_packet_with_a_bad_header_is_refused() {
        let with = |index: usize, value: u8| {
            let mut bytes = packet(9).to_bytes();
            bytes[index] = value;
            let crc = crc32fast::hash(&bytes[..CRC.start]);
            bytes[CRC].copy_from_slice(&crc.to_be_bytes());
            Packet::from_bytes(&bytes, 200)
        };
        assert_eq!(with(0, 2), Err(FrameError::Version(2)));
        assert_eq!(with(1, 199), Err(FrameError::Header));
        assert_eq!(with(LENGTH.start, 1), Err(FrameError::Header));
        assert_eq!(with(12, 0xFF), Ok(packet(9)), "reserved bytes are ignored");
    }
}
