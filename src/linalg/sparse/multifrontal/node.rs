//! One front as it is planned.

use std::ops::Range;

/// The parent of a root.
pub const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Default)]
pub struct Node {
    pub first_unknown: u32,
    pub entries: [u32; 2],
    pub parent: u32,
    pub size: u16,
    pub own: u16,
}

impl Node {
    pub fn unknowns(&self) -> Range<usize> {
        self.first_unknown as usize..self.first_unknown as usize + self.size as usize
    }

    pub fn updated(&self) -> Range<usize> {
        self.first_unknown as usize + self.own as usize..self.unknowns().end
    }

    pub fn entries(&self) -> Range<usize> {
        self.entries[0] as usize..self.entries[1] as usize
    }

    pub fn stored(&self) -> usize {
        let (size, own) = (self.size as usize, self.own as usize);
        own * size - own * (own + 1) / 2
    }

    pub fn work(&self) -> f64 {
        (f64::from(self.size).powi(3) - f64::from(self.size - self.own).powi(3)) / 6.0
    }
}
