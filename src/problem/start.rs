//! A start, as it is typed.

use crate::linalg::Vector;
use crate::support::error::{Result, fail};
use crate::support::limits;
use crate::support::number::counted;

/// `start`, repeated to fill `n` entries if that is given.
pub fn repeated(start: Vector, n: Option<usize>) -> Result<Vector> {
    let n = n.unwrap_or(start.len());
    limits::check(n as f64, limits::VARIABLES, "variables")?;
    if start.is_empty() || start.len() > n {
        fail!("the point has {}, and n is {n}", counted(start.len(), "number"); "give from 1 to n numbers");
    }
    Ok(Vector::from_iterator(n, start.iter().copied().cycle().take(n)))
}
