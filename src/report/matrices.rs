//! A matrix of numbers, typeset.

use super::{Field, Typeset, latex_number};
use crate::linalg::Matrix;
use crate::number;
use crate::symbolic::Notation;

/// A matrix with more rows or columns than this is abridged, as in a terminal.
const LARGEST: usize = 60;

impl Typeset {
    /// None if the matrix is too large to typeset.
    pub fn matrix(matrix: &Matrix, digits: usize) -> Option<Self> {
        let fits = |count: usize| (1..=LARGEST).contains(&count);
        let matrix = (fits(matrix.nrows()) && fits(matrix.ncols())).then(|| matrix.clone())?;
        Some(Self::new(move |notation| {
            let rows = |entry: fn(f64, usize) -> String, between: [&str; 2]| {
                let row = |i| {
                    let entries = (0..matrix.ncols()).map(|j| entry(matrix[(i, j)], digits));
                    entries.collect::<Vec<_>>().join(between[0])
                };
                (0..matrix.nrows()).map(row).collect::<Vec<_>>().join(between[1])
            };
            match notation {
                Notation::Text => Field::Matrix(matrix.clone()).show(digits),
                Notation::Latex => format!(
                    r"\begin{{pmatrix}} {} \end{{pmatrix}}",
                    rows(latex_number, [" & ", r" \\ "])
                ),
                Notation::MathMl => format!(
                    "<mrow><mo>(</mo><mtable class=\"numbers\"><mtr>{}</mtr></mtable><mo>)</mo></mrow>",
                    rows(mathml_cell, ["", "</mtr><mtr>"])
                ),
            }
        }))
    }
}

fn mathml_cell(value: f64, digits: usize) -> String {
    let text = number::rounded(value, digits).replace('-', "−").replace("inf", "∞");
    match text.split_once('e') {
        Some((mantissa, power)) => format!(
            "<mtd><mn>{mantissa}</mn><mo>×</mo><msup><mn>10</mn><mn>{power}</mn></msup></mtd>"
        ),
        None => format!("<mtd><mn>{text}</mn></mtd>"),
    }
}
