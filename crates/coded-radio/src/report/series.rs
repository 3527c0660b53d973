//! A quantity over time, in bins that widen as the run grows.

use crn_report::Point;

/// The mean and the extremes of some values.
#[derive(Debug, Clone, Copy)]
pub struct Extent {
    pub count: u64,
    sum: f64,
    least: f64,
    most: f64,
}

impl Default for Extent {
    fn default() -> Self {
        Self { count: 0, sum: 0.0, least: f64::INFINITY, most: f64::NEG_INFINITY }
    }
}

impl Extent {
    pub fn add(&mut self, value: f64) {
        *self = self.with(Self { count: 1, sum: value, least: value, most: value });
    }

    fn with(self, other: Self) -> Self {
        let (least, most) = (self.least.min(other.least), self.most.max(other.most));
        Self { count: self.count + other.count, sum: self.sum + other.sum, least, most }
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    pub fn at(&self, x: f64) -> Point {
        Point::new(x, self.mean(), Some((self.least, self.most)))
    }
}

pub struct Series {
    bins: Vec<Extent>,
    capacity: u64,
    /// A bin is two to this power slots wide.
    shift: u32,
    /// The first slot and the last that have a value.
    slots: Option<(u64, u64)>,
}

impl Series {
    /// For a level, which has a meaning in a single slot.
    pub fn fine() -> Self {
        Self { bins: Vec::new(), capacity: 512, shift: 0, slots: None }
    }

    /// For a rate, which needs many slots in a bin.
    pub fn coarse() -> Self {
        Self { capacity: 32, ..Self::fine() }
    }

    pub fn add(&mut self, slot: u64, value: f64) {
        self.bin(slot).add(value);
    }

    /// Raises a value that was added for this slot.
    pub fn raise(&mut self, slot: u64, by: f64) {
        self.bin(slot).sum += by;
    }

    fn bin(&mut self, slot: u64) -> &mut Extent {
        let (first, last) = self.slots.get_or_insert((slot, slot));
        *last = slot.max(*last);
        let offset = slot.saturating_sub(*first);
        while offset >> self.shift >= self.capacity {
            self.bins =
                self.bins.chunks(2).map(|pair| pair.iter().fold(Extent::default(), |a, b| a.with(*b))).collect();
            self.shift += 1;
        }
        let index = (offset >> self.shift) as usize;
        self.bins.resize(self.bins.len().max(index + 1), Extent::default());
        &mut self.bins[index]
    }

    pub fn is_empty(&self) -> bool {
        self.slots.is_none()
    }

    pub fn bin_slots(&self) -> u64 {
        1 << self.shift
    }

    /// Each bin that has a value, with its middle slot.
    pub fn bins(&self) -> impl Iterator<Item = (f64, Extent)> {
        let (first, last) = self.slots.unwrap_or_default();
        self.bins.iter().zip(0_u64..).filter(|(bin, _)| bin.count > 0).map(move |(bin, index)| {
            let start = first + (index << self.shift);
            (start as f64 + (last - start).min(self.bin_slots() - 1) as f64 / 2.0, *bin)
        })
    }

    /// A last bin that is under half full joins the one before, since a rate over so few slots would be a spike.
    pub fn means(&self) -> impl Iterator<Item = (f64, f64)> {
        let mut bins: Vec<_> = self.bins().collect();
        if let [.., (slot, before), (_, last)] = &mut bins[..]
            && 2 * last.count < before.count
        {
            (*slot, *before) = (*slot + last.count as f64 / 2.0, before.with(*last));
            bins.pop();
        }
        bins.into_iter().map(|(slot, bin)| (slot, bin.mean()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widening_keeps_means_and_peaks() {
        let mut series = Series::fine();
        (1000..100_850).for_each(|slot| series.add(slot, slot as f64));
        assert_eq!((series.bin_slots(), series.bins().count()), (256, 391));
        assert!(series.means().all(|(slot, mean)| slot == mean));
        assert_eq!(series.bins().last().unwrap().1.most, 100_849.0);
    }
}
