//! An evenly spaced sample of a stream whose length is not known.

pub struct Spread<T> {
    pub items: Vec<T>,
    capacity: usize,
    /// One item in this many is kept.
    pub stride: u64,
    pub offered: u64,
}

impl<T> Spread<T> {
    /// It holds from half of `capacity` to all of it, once that many have been offered.
    pub fn new(capacity: usize) -> Self {
        Self { items: Vec::new(), capacity, stride: 1, offered: 0 }
    }

    /// Counts an item, and makes it only if it is kept.
    pub fn offer(&mut self, item: impl FnOnce() -> T) {
        if self.offered.is_multiple_of(self.stride) {
            self.items.push(item());
        }
        self.offered += 1;
        if self.items.len() > self.capacity {
            self.thin();
        }
    }

    /// Drops every other item, and keeps half as many from now on.
    pub fn thin(&mut self) {
        self.items = std::mem::take(&mut self.items).into_iter().step_by(2).collect();
        self.stride *= 2;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_sample_is_even_and_bounded() {
        let mut spread = super::Spread::new(8);
        (0..100).for_each(|n| spread.offer(|| n));
        assert_eq!(spread.items, [0, 16, 32, 48, 64, 80, 96]);
    }
}
