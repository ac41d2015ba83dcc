//! Functions that are given as Rust code.

/// Your own function. The derivatives that you leave out come from finite differences.
///
/// ```
/// use trustlab::{Function, Objective, Options};
///
/// struct Distance { to: f64 }
///
/// impl Objective for Distance {
///     fn value(&self, x: &[f64]) -> f64 {
///         (x[0] - self.to).powi(2)
///     }
///
///     fn gradient(&self, x: &[f64]) -> Option<Vec<f64>> {
///         Some(vec![2.0 * (x[0] - self.to)])
///     }
/// }
///
/// let found = Function::new(1, Distance { to: 3.0 }).minimize(&[0.0], &Options::new())?;
/// assert!((found.x[0] - 3.0).abs() < 1e-9);
/// # Ok::<(), trustlab::Error>(())
/// ```
pub trait Objective: Send + Sync + 'static {
    /// The value at `x`. One that is not finite rules the point out.
    fn value(&self, x: &[f64]) -> f64;

    /// The gradient at `x`.
    fn gradient(&self, _x: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// The Hessian at `x`, row by row.
    fn hessian(&self, _x: &[f64]) -> Option<Vec<Vec<f64>>> {
        None
    }
}

impl<F: Fn(&[f64]) -> f64 + Send + Sync + 'static> Objective for F {
    fn value(&self, x: &[f64]) -> f64 {
        self(x)
    }
}
