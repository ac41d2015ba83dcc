//! Stretches of the diagonals of a matrix.

use std::ops::Range;

/// A list of `count` numbers. If they are all the same, `values` may have only the first few.
#[derive(Clone, Copy)]
pub struct Numbers<'a> {
    pub values: &'a [f64],
    pub count: usize,
}

impl<'a> Numbers<'a> {
    pub fn listed(values: &'a [f64]) -> Self {
        Self { values, count: values.len() }
    }

    /// Those at these `places`, which are no more than `values` has.
    pub fn at(self, places: Range<usize>) -> &'a [f64] {
        if self.values.len() == self.count {
            &self.values[places]
        } else {
            &self.values[..places.len()]
        }
    }

    /// Those within any `places`, in pieces of at most `most`, each with its first place.
    pub fn pieces(
        self,
        places: Range<usize>,
        most: usize,
    ) -> impl Iterator<Item = (usize, &'a [f64])> {
        let (end, most) = (places.end.min(self.count), most.min(self.values.len()).max(1));
        (places.start..end)
            .step_by(most)
            .map(move |first| (first, self.at(first..end.min(first + most))))
    }
}

/// Entries that go down a diagonal from this row and column. Values at one place add up.
pub struct Stretch<'a> {
    pub row: usize,
    pub column: usize,
    pub values: Numbers<'a>,
}
