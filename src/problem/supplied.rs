//! A function given as code. Derivatives that are not given come from finite differences.

use crate::formula::Formula;
use std::ops::Neg;
use std::sync::Arc;

use super::{Context, ESTIMATE_NOISE, Goal, Objective, Task, finite_difference_jacobian};
use crate::linalg::{Curvature, EPSILON, Matrix, Vector, symmetric, symmetric_part};

use crate::support::error::{Result, fail};
use crate::support::simd;

pub type Code<T> = Arc<dyn Fn(&Vector) -> Result<T> + Send + Sync>;

#[derive(Clone)]
pub struct Supplied {
    pub n: usize,
    pub value: Code<f64>,
    pub gradient: Option<Code<Option<Vector>>>,
    pub hessian: Option<Code<Option<Matrix>>>,
    /// The formula whose variables it has, if there is one.
    pub named_as: Option<Arc<Formula>>,
}

impl Task {
    /// The same, with nothing to see of f but its values.
    pub fn by_values(&self) -> Self {
        let (n, own) = (self.objective.size(), self.objective.clone());
        let blind = Supplied {
            n,
            value: Arc::new(move |x| own.value(x)),
            gradient: None,
            hessian: None,
            named_as: None,
        };
        Self { objective: Arc::new(blind), ..self.clone() }
    }
}

/// An entry of a given derivative that finite differences contradict.
pub struct Mismatch {
    /// `grad[1]` or `hess[0][1]`.
    pub entry: String,
    pub given: f64,
    pub estimate: f64,
}

/// gᵀx + ½xᵀHx, whose model at 0 is itself.
pub fn lone_model(gradient: Vector, hessian: Matrix) -> Result<Arc<dyn Objective>> {
    let n = gradient.len();
    if hessian.shape() != (n, n) {
        fail!(
            "g has size {n}, so H must be {n} × {n}, not {} × {}",
            hessian.nrows(),
            hessian.ncols()
        );
    } else if !simd::all_finite(gradient.as_slice()) || !simd::all_finite(hessian.as_slice()) {
        fail!("every entry of g and H must be finite");
    }
    let hessian = symmetric(hessian)?;
    let shared = Arc::new((gradient, hessian));
    let (a, b, c) = (shared.clone(), shared.clone(), shared);
    let quadratic = Supplied {
        n,
        value: Arc::new(move |x| Ok(a.0.dot(x) + 0.5 * x.dot(&(&a.1 * x)))),
        gradient: Some(Arc::new(move |x| Ok(Some(&b.0 + &b.1 * x)))),
        hessian: Some(Arc::new(move |_| Ok(Some(c.1.clone())))),
        named_as: None,
    };
    Ok(Arc::new(quadratic))
}

impl Supplied {
    /// The negative of the function.
    pub fn negated(self) -> Self {
        fn opposite<T: Neg<Output = T> + 'static>(code: Code<Option<T>>) -> Code<Option<T>> {
            Arc::new(move |x| Ok(code(x)?.map(Neg::neg)))
        }
        let Self { n, value, gradient, hessian, named_as } = self;
        let value = Arc::new(move |x: &Vector| value(x).map(Neg::neg));
        Self {
            n,
            value,
            gradient: gradient.map(opposite),
            hessian: hessian.map(opposite),
            named_as,
        }
    }

    fn value_as_vector(&self, x: &Vector) -> Result<Vector> {
        Ok(Vector::from_element(1, (self.value)(x)?))
    }

    fn given_hessian(&self, x: &Vector) -> Result<Option<Matrix>> {
        let (given, n) = (self.hessian.as_ref().map_or(Ok(None), |hessian| hessian(x))?, self.n);
        if let Some((rows, columns)) =
            given.as_ref().map(Matrix::shape).filter(|got| *got != (n, n))
        {
            fail!("your Hessian is {rows} × {columns}, but the problem has size {n}");
        }
        Ok(given)
    }

    /// The entries of the given derivatives that are wrong at `x`.
    pub fn check(&self, x: &Vector) -> Result<Vec<Mismatch>> {
        if !(self.value)(x)?.is_finite() {
            fail!("the function is not finite at this point"; "check its derivatives at another");
        }
        let mut wrong = Vec::new();
        if let Some(gradient) = self.gradient(x)? {
            let given = Matrix::from_row_slice(1, self.n, gradient.as_slice());
            wrong =
                compare(&given, &|x| self.value_as_vector(x), x, 0.0, |_, j| format!("grad[{j}]"))?;
        }
        if let Some(given) = self.given_hessian(x)? {
            // A wrong gradient would put the blame on a right Hessian.
            let is_sound = self.gradient.is_some() && wrong.is_empty();
            let source =
                if is_sound { self.clone() } else { Self { gradient: None, ..self.clone() } };
            let noise = if is_sound { 0.0 } else { ESTIMATE_NOISE };
            let name = |i, j| format!("hess[{i}][{j}]");
            wrong.extend(compare(&given, &|x| Context::of(&source).gradient(x), x, noise, name)?);
        }
        Ok(wrong)
    }
}

/// Holds `given` against two estimates of the Jacobian of `function`, whose gap shows their error.
fn compare(
    given: &Matrix,
    function: &dyn Fn(&Vector) -> Result<Vector>,
    x: &Vector,
    noise: f64,
    name: impl Fn(usize, usize) -> String,
) -> Result<Vec<Mismatch>> {
    let noise = noise.max(EPSILON);
    let fine = finite_difference_jacobian(function, x, noise)?;
    let coarse = finite_difference_jacobian(function, x, 30.0 * noise)?;
    let values = function(x)?;
    let places = (0..given.nrows()).flat_map(|i| (0..given.ncols()).map(move |j| (i, j)));
    let mismatch = |(i, j): (usize, usize)| {
        let (given, estimate) = (given[(i, j)], fine[(i, j)]);
        let rounding = noise.powf(2.0 / 3.0) * values[i].abs() / x[j].abs().max(0.1);
        let allowed = 4.0 * ((estimate - coarse[(i, j)]).abs() + rounding)
            + noise.sqrt() * 10.0 * estimate.abs();
        let agrees = (given - estimate).abs() <= allowed;
        (!agrees).then(|| Mismatch { entry: name(i, j), given, estimate })
    };
    Ok(places.filter_map(mismatch).collect())
}

impl Objective for Supplied {
    fn lacks_hessian(&self) -> bool {
        self.hessian.is_none()
    }

    fn size(&self) -> usize {
        self.n
    }

    fn variable(&self, number: usize) -> String {
        self.named_as
            .as_ref()
            .map_or_else(|| format!("x[{number}]"), |formula| formula.variable(number))
    }

    fn value(&self, x: &Vector) -> Result<f64> {
        (self.value)(x)
    }

    fn gradient(&self, x: &Vector) -> Result<Option<Vector>> {
        let given = self.gradient.as_ref().map_or(Ok(None), |gradient| gradient(x))?;
        if let Some(gradient) = given.as_ref().filter(|gradient| gradient.len() != self.n) {
            fail!("your gradient has size {}, but the problem has size {}", gradient.len(), self.n);
        }
        Ok(given)
    }

    fn hessian(&self, x: &Vector, _dense: bool) -> Result<Option<Curvature>> {
        Ok(self.given_hessian(x)?.map(|matrix| Curvature::dense(symmetric_part(&matrix))))
    }

    fn is_code(&self) -> bool {
        true
    }
}

/// Residuals given as code.
pub struct SuppliedResiduals {
    pub n: usize,
    pub goal: Goal,
    pub residuals: Code<Vector>,
    pub jacobian: Option<Code<Matrix>>,
}

impl Objective for SuppliedResiduals {
    fn size(&self) -> usize {
        self.n
    }

    fn variable(&self, number: usize) -> String {
        format!("x[{number}]")
    }

    fn value(&self, x: &Vector) -> Result<f64> {
        let residuals = (self.residuals)(x)?;
        if residuals.is_empty() || self.goal == Goal::Root && residuals.len() != self.n {
            fail!("your closure gave {} residuals for {} variables", residuals.len(), self.n);
        }
        Ok(0.5 * residuals.norm_squared())
    }

    fn goal(&self) -> Goal {
        self.goal
    }

    fn residuals(&self, x: &Vector) -> Result<Vector> {
        (self.residuals)(x)
    }

    fn jacobian(&self, x: &Vector) -> Result<Option<Matrix>> {
        let Some(given) = &self.jacobian else { return Ok(None) };
        let (jacobian, rows) = (given(x)?, self.residuals(x)?.len());
        if jacobian.shape() != (rows, self.n) {
            fail!("your Jacobian is not {rows} × {}", self.n);
        }
        Ok(Some(jacobian))
    }

    fn is_code(&self) -> bool {
        true
    }
}
