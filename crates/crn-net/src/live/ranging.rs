//! The ranging request's bytes, and where in a reserved slot it goes.

use crn_phy::RANGING_BYTES;

use super::key::{self, Key, Purpose};

const VERSION: u8 = 1;
/// A reserved slot holds this many requests, each with 130 µs to spare on both sides.
pub(super) const WINDOWS: u8 = 6;
/// A burst in the side band has no slot, and is signed as if for this one.
pub(super) const SIDE_BAND_SLOT: u64 = u64::MAX;
const SIGNED_BYTES: usize = 15;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Request {
    pub(super) device: u8,
    pub(super) boot: u32,
    /// Its oldest packet that no base station has confirmed as written.
    pub(super) resume_seq: u32,
    /// The reply repeats it, which shows that the reply is fresh. In the side band it counts up.
    pub(super) nonce: u32,
    pub(super) window: u8,
    /// Whether the device has yet to join.
    pub(super) cold: bool,
}

impl Request {
    /// The sample of its slot at which the burst should begin.
    pub(super) fn aim_samples(&self) -> f32 {
        300.0 + 1560.0 * f32::from(self.window)
    }

    /// The tag covers the session and the slot, so that a recorded request is worthless in any other.
    pub(super) fn to_bytes(self, key: Option<&Key>, session: u32, slot: u64) -> [u8; RANGING_BYTES] {
        let mut bytes = [0; RANGING_BYTES];
        let (signed, tag) = bytes.split_at_mut(SIGNED_BYTES);
        signed[..3].copy_from_slice(&[VERSION, self.device, self.window | u8::from(self.cold) << 7]);
        signed[3..].copy_from_slice([self.boot, self.resume_seq, self.nonce].map(u32::to_be_bytes).as_flattened());
        tag.copy_from_slice(&key::tag(key, Purpose::Ranging, session, &[&slot.to_be_bytes(), signed]));
        bytes
    }

    pub(super) fn from_bytes(bytes: &[u8; RANGING_BYTES], key: Option<&Key>, session: u32, slot: u64) -> Option<Self> {
        let (signed, tag) = bytes.split_last_chunk()?;
        let ([VERSION, device, flags], words) = signed.split_first_chunk()? else { return None };
        let word = |index: usize| u32::from_be_bytes(words.as_chunks().0[index]);
        let request = Self {
            device: *device,
            boot: word(0),
            resume_seq: word(1),
            nonce: word(2),
            window: flags & 0x7F,
            cold: flags >> 7 == 1,
        };
        let genuine =
            key.is_none() || key::same(*tag, key::tag(key, Purpose::Ranging, session, &[&slot.to_be_bytes(), signed]));
        (genuine && request.window < WINDOWS).then_some(request)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_is_good_only_in_its_own_session_and_slot() {
        let (key, request) =
            (Key::derive(b"k"), Request { device: 3, boot: 4, resume_seq: 5, nonce: 6, window: 5, cold: true });
        let bytes = request.to_bytes(Some(&key), 10, 20);
        let read = |session, slot| Request::from_bytes(&bytes, Some(&key), session, slot);
        assert_eq!([read(10, 20), read(11, 20), read(10, 21)], [Some(request), None, None]);
    }
}
