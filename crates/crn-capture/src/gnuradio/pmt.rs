//! GNU Radio's serialised values, as far as a header needs them. Numbers are big-endian.

use crate::limits;

const NULL: u8 = 6;
const PAIR: u8 = 7;
const DICT: u8 = 9;

pub(super) enum Value {
    Bool(bool),
    Integer(i128),
    Real(f64),
    Tuple(Vec<Value>),
    Other,
}

impl Value {
    pub(super) fn unsigned(&self) -> Option<u64> {
        if let Self::Integer(value) = *self { value.try_into().ok() } else { None }
    }

    pub(super) fn real(&self) -> Option<f64> {
        match *self {
            Self::Integer(value) => Some(value as f64),
            Self::Real(value) => value.is_finite().then_some(value),
            _ => None,
        }
    }
}

pub(super) struct Dictionary<'a>(Vec<(&'a [u8], Value)>);

impl<'a> Dictionary<'a> {
    /// The entries up to the first that cannot be read. Older versions link them with `PAIR`, newer with `DICT`.
    pub(super) fn parse(mut bytes: &'a [u8]) -> Self {
        let entry = || {
            let [PAIR | DICT, PAIR, 2] = take(&mut bytes)? else { return None };
            Some((symbol(&mut bytes)?, value(&mut bytes, 0)?))
        };
        Self(std::iter::from_fn(entry).collect())
    }

    pub(super) fn get(&self, key: &str) -> Option<&Value> {
        self.0.iter().find(|entry| entry.0 == key.as_bytes()).map(|entry| &entry.1)
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

fn symbol<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u16::from_be_bytes(take(bytes)?);
    bytes.split_off(..usize::from(length))
}

fn value(bytes: &mut &[u8], depth: usize) -> Option<Value> {
    if depth > limits::PMT_DEPTH {
        return None;
    }
    let [tag] = take(bytes)?;
    Some(match tag {
        0 | 1 => Value::Bool(tag == 0),
        2 => symbol(bytes).map(|_| Value::Other)?,
        3 => Value::Integer(i32::from_be_bytes(take(bytes)?).into()),
        4 => Value::Real(f64::from_be_bytes(take(bytes)?)),
        5 => take::<16>(bytes).map(|_| Value::Other)?,
        NULL => Value::Other,
        PAIR | DICT => {
            // A list nests to the right, and is not deep for being long.
            value(bytes, depth + 1)?;
            while let [PAIR | DICT, rest @ ..] = *bytes {
                *bytes = rest;
                value(bytes, depth + 1)?;
            }
            value(bytes, depth + 1).map(|_| Value::Other)?
        }
        8 | 12 => {
            let length = u32::from_be_bytes(take(bytes)?);
            Value::Tuple((0..length).map(|_| value(bytes, depth + 1)).collect::<Option<_>>()?)
        }
        10 => {
            let ([kind], length, [padding]) = (take(bytes)?, u32::from_be_bytes(take(bytes)?), take(bytes)?);
            let item_bytes: usize = *[1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16].get(usize::from(kind & 0x7f))?;
            let total = item_bytes.checked_mul(length as usize)?.checked_add(padding.into())?;
            bytes.split_off(..total).map(|_| Value::Other)?
        }
        11 => Value::Integer(u64::from_be_bytes(take(bytes)?).into()),
        13 => Value::Integer(i64::from_be_bytes(take(bytes)?).into()),
        _ => return None,
    })
}
