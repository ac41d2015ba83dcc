//! A matrix of numbers, typeset.

use super::table::latex_number;
use super::{Field, Typeset};
use crate::formula::Notation;
use crate::linalg::Matrix;
use crate::support::number;

/// A matrix with more rows or columns than this is abridged, as in a terminal.
const LARGEST: usize = 60;

/// Rows of entries that are in LaTeX already.
pub fn latex_grid(rows: &[Vec<String>]) -> String {
    let rows: Vec<String> = rows.iter().map(|row| row.join(" & ")).collect();
    format!(r"\begin{{pmatrix}} {} \end{{pmatrix}}", rows.join(r" \\ "))
}

pub fn latex_matrix(matrix: &Matrix, digits: usize) -> String {
    latex_grid(&cells(matrix, |entry| latex_number(entry, digits)))
}

fn cells(matrix: &Matrix, cell: impl Fn(f64) -> String) -> Vec<Vec<String>> {
    matrix.row_iter().map(|row| row.iter().copied().map(&cell).collect()).collect()
}

impl Typeset {
    /// None if the matrix is too large to typeset.
    pub fn matrix(matrix: &Matrix, digits: usize) -> Option<Self> {
        let fits = |count: usize| (1..=LARGEST).contains(&count);
        let matrix = (fits(matrix.nrows()) && fits(matrix.ncols())).then(|| matrix.clone())?;
        Some(Self::new(move |notation| match notation {
            Notation::Text => Field::Matrix(matrix.clone()).show(digits),
            Notation::Latex => latex_matrix(&matrix, digits),
            Notation::MathMl => {
                let rows = cells(&matrix, |entry| mathml_cell(entry, digits));
                let rows: Vec<String> = rows.iter().map(|row| row.concat()).collect();
                format!(
                    "<mrow><mo>(</mo><mtable class=\"numbers\"><mtr>{}</mtr></mtable><mo>)</mo></mrow>",
                    rows.join("</mtr><mtr>")
                )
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
