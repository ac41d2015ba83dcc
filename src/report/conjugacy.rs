//! Linear conjugate gradients and Gram–Schmidt conjugation, with their iterations.

use super::{Block, Field, Report, Table, record};
use crate::linalg::{self, CgEnding, Matrix, Vector};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};
use crate::support::number::counted;

/// Conjugation shows every elimination, which takes room of order n⁴.
const MOST_DIRECTIONS: usize = 40;

/// Solves Ax = b from `start`, for a symmetric A, to the relative residual `tolerance`.
pub fn conjugate_gradients(
    a: &Matrix,
    b: &Vector,
    start: &Vector,
    tolerance: f64,
    cancel: &Cancel,
) -> Result<Report> {
    let gradient = a * start - b;
    let mut rows = vec![
        record! { "k": 0, "alpha": Field::Null, "beta": Field::Null, "residual_norm": linalg::norm(&gradient), "x": start },
    ];
    let multiply = |v: &[f64], product: &mut [f64]| {
        product.copy_from_slice((a * Vector::from_column_slice(v)).as_slice())
    };
    let found = linalg::conjugate_gradients(
        &multiply,
        &gradient,
        f64::INFINITY,
        tolerance,
        (10 * b.len() + 10, cancel),
        &mut |iterate| {
            rows.push(record! {
            "k": rows.len(), "alpha": iterate.alpha, "beta": iterate.beta, "residual_norm": iterate.residual_norm, "x": start + iterate.point,
        });
        },
    );
    let iterations = counted(found.iterations, "iteration");
    let ending = match found.ending {
        CgEnding::Converged => Block::Text(format!(
            "Solved in {iterations}. Each takes α = rᵀr/dᵀAd along d; the next d is r + βd, where β is the ratio of successive rᵀr."
        )),
        CgEnding::NegativeCurvature => fail!(
            "the matrix is not positive definite: direction {} has dᵀAd ≤ 0",
            found.iterations
        ),
        _ => {
            Block::Warning(format!("The residual is still above the tolerance after {iterations}."))
        }
    };
    let table = Table::of_records(rows).with_optional(&["x"]);
    let fields = record! {
        "x": start + found.point, "iterations": found.iterations, "converged": found.ending == CgEnding::Converged, "trace": table.records(),
    };
    Ok(Report { blocks: vec![Block::Table(table.abridged(30, 5)), ending], fields })
}

/// Makes the rows of `directions` conjugate for a symmetric A.
pub fn gram_schmidt(a: &Matrix, directions: Matrix) -> Result<Report> {
    crate::support::limits::check(
        a.nrows().max(directions.nrows()) as f64,
        MOST_DIRECTIONS,
        "directions to conjugate",
    )?;
    let found = match linalg::gram_schmidt(a, directions) {
        Ok(found) => found,
        Err(row) => {
            fail!("direction {} has dᵀAd ≤ 0", row + 1; "A must be positive definite, and the directions independent")
        }
    };
    let step = |(i, j, multiplier, after): &(usize, usize, f64, Matrix)| {
        let direction = after.row(*i).transpose();
        record! { "row": i + 1, "minus_row": j + 1, "times": *multiplier, "row_of_TA": a * &direction, "direction": direction }
    };
    let table = Table::of_records(found.steps.iter().map(step));
    let (t, upper) = (&found.directions, &found.directions * a);
    let diagonal = (&upper * t.transpose()).diagonal();
    let facts = record! { "T, the directions as rows": t.clone(), "TA": upper.clone(), "diagonal of TATᵀ": &diagonal };
    let fields = record! { "directions": t.clone(), "upper": upper, "diagonal": diagonal, "steps": table.records() };
    let text = "Each direction dᵢ loses (dᵢᵀAdⱼ/dⱼᵀAdⱼ)·dⱼ for every earlier dⱼ. From the unit vectors, this is Gaussian elimination on A.";
    Ok(Report {
        blocks: vec![
            Block::Text(text.into()),
            Block::Table(table),
            Block::Facts(facts.into_entries()),
        ],
        fields,
    })
}
