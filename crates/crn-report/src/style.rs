//! What tells one series from another: a colour, a marker and a dash. Any two of them are enough, so a chart reads in grey.

use plotters::style::RGBColor;

use crate::canvas::{PALETTE, PX};

/// A policy's look is the one with its index here. The manual's figures have the same.
const POLICIES: [&str; 16] = [
    "informed",
    "aloha-combining",
    "unslotted",
    "tdma",
    "aloha",
    "informed --early",
    "decodable",
    "sicta",
    "beb",
    "irsa",
    "crdsa",
    "aloha-ideal",
    "fcfs",
    "decodable --early",
    "cjp",
    "zigzag",
];
/// The lengths of a dash and of a gap, in pixels.
const DASHES: [Option<(i32, i32)>; 4] = [None, Some((5, 2)), Some((1, 2)), Some((11, 4))];
const CROSS: [(i32, i32); 12] =
    [(-1, -4), (1, -4), (1, -1), (4, -1), (4, 1), (1, 1), (1, 4), (-1, 4), (-1, 1), (-4, 1), (-4, -1), (-1, -1)];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Style {
    /// Chooses the colour and the marker.
    pub(crate) look: usize,
    /// How many series before it have that look.
    pub(crate) variant: usize,
}

impl Style {
    /// So many series of one look can be told apart.
    pub(crate) const VARIANTS: usize = DASHES.len();

    pub(crate) fn look_of(policy: &str) -> Option<usize> {
        POLICIES.iter().position(|name| *name == policy)
    }

    pub(crate) fn colour(self) -> RGBColor {
        PALETTE[self.look % PALETTE.len()]
    }

    pub(crate) fn dash(self) -> Option<(i32, i32)> {
        DASHES[(self.variant + self.lap()) % DASHES.len()].map(|(dash, gap)| (dash * PX, gap * PX))
    }

    /// The marker's corners, for a radius of 4. A circle has none.
    pub(crate) fn corners(self) -> Vec<(f64, f64)> {
        let scaled = |corners: &[(i32, i32)], x: f64, y: f64| {
            corners.iter().map(|corner| (x * f64::from(corner.0), y * f64::from(corner.1))).collect()
        };
        // Each time that the colours repeat, the markers move on against them.
        match (self.look + self.lap()) % PALETTE.len() {
            0 => scaled(&[(-1, -1), (1, -1), (1, 1), (-1, 1)], 3.6, 3.6),
            1 => scaled(&[(0, -4), (4, 3), (-4, 3)], 1.15, 1.15),
            2 => scaled(&CROSS, 1.2, 1.2),
            3 => scaled(&CROSS.map(|(x, y)| (x - y, x + y)), 0.85, 0.85),
            4 => scaled(&[(0, -4), (4, 3), (-4, 3)], 1.15, -1.15),
            5 => scaled(&[(0, -1), (1, 0), (0, 1), (-1, 0)], 4.8, 4.8),
            _ => Vec::new(),
        }
    }

    fn lap(self) -> usize {
        self.look / PALETTE.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_policies_share_both_a_colour_and_a_marker() {
        let looks = Vec::from_iter((0..POLICIES.len()).map(|look| Style { look, variant: 0 }));
        for (index, a) in looks.iter().enumerate() {
            assert!(looks[..index].iter().all(|b| a.colour() != b.colour() || a.corners() != b.corners()));
            assert!(looks[..index].iter().all(|b| a.dash() != b.dash() || a.corners() != b.corners()), "in grey");
        }
    }
}
