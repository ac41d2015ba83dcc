//! The quadratic model gᵀs + ½sᵀHs at one point. It keeps its factorisations for every radius tried.

use std::sync::{Arc, OnceLock};

use crate::linalg::{
    self, Cholesky, Curvature, Eigen, Factor, Matrix, Operator, Scaled, Shift, Shiftable,
    SparseMatrix, SymbolicCholesky, Vector, dot, norm,
};
use crate::support::limits;

/// Up to this order, allocating a product costs more than forming it.
const ON_STACK: usize = 8;

/// A positive definite stand-in for the Hessian: H itself, or H + E.
pub struct Convex {
    pub correction: Option<Vector>,
    pub factor: Arc<dyn Factor>,
    pub newton: Vector,
}

pub struct Model {
    pub gradient: Arc<Vector>,
    pub gradient_norm: f64,
    pub curvature: Curvature,
    matrix: OnceLock<Matrix>,
    cholesky: OnceLock<Option<(Arc<dyn Factor>, Vector)>>,
    convex: OnceLock<Box<Convex>>,
    eigen: OnceLock<Box<Eigen>>,
    sparse: OnceLock<Option<Box<dyn Shiftable>>>,
    gauss_newton: OnceLock<Option<Vector>>,
}

impl Model {
    pub fn new(gradient: Arc<Vector>, curvature: Curvature) -> Self {
        Self {
            gradient_norm: norm(&gradient),
            gradient,
            curvature,
            matrix: OnceLock::new(),
            cholesky: OnceLock::new(),
            convex: OnceLock::new(),
            eigen: OnceLock::new(),
            sparse: OnceLock::new(),
            gauss_newton: OnceLock::new(),
        }
    }

    pub fn dense(gradient: Vector, hessian: Matrix) -> Self {
        Self::new(Arc::new(gradient), Curvature::dense(hessian))
    }

    pub fn linear(gradient: Arc<Vector>) -> Self {
        let level = Level(gradient.len(), OnceLock::new());
        Self::new(gradient, Curvature::Operator(Arc::new(level)))
    }

    /// The model in the variables Ds.
    pub fn scaled(&self, scale: &Arc<Vector>) -> Self {
        let curvature = match &self.curvature {
            Curvature::Dense(matrix) => Curvature::dense(
                matrix.map_with_location(|i, j, entry| entry / scale[i] / scale[j]),
            ),
            Curvature::Squares(qr) => Curvature::Squares(Arc::new(qr.scaled(scale))),
            Curvature::Operator(inner) => {
                Curvature::Operator(Arc::new(Scaled { inner: inner.clone(), scale: scale.clone() }))
            }
        };
        Self::new(Arc::new(self.gradient.component_div(scale)), curvature)
    }

    pub fn size(&self) -> usize {
        self.gradient.len()
    }

    pub fn is_dense(&self) -> bool {
        !matches!(self.curvature, Curvature::Operator(_))
    }

    /// Whether it is a narrow band, which factors about as fast as it multiplies.
    pub fn is_banded(&self) -> bool {
        matches!(&self.curvature, Curvature::Operator(operator) if operator.is_banded())
    }

    pub fn operator(&self) -> Option<&dyn Operator> {
        if let Curvature::Operator(operator) = &self.curvature { Some(&**operator) } else { None }
    }

    /// About how many solves cost as much as a sparse factorisation, if it has one that needs a plan.
    pub fn solves_per_factor(&self) -> Option<f64> {
        let operator = self.operator().filter(|operator| !operator.is_banded())?;
        Some(SymbolicCholesky::of(operator)?.solves_per_factor())
    }

    /// Whether it is dense, or of a size to be made so.
    pub fn can_be_formed(&self) -> bool {
        self.is_dense() || self.size() <= limits::FORMED_VARIABLES
    }

    /// The factor of H with this `fraction` of its diagonal added, if it has one that fits.
    pub fn regularised(&self, fraction: f64) -> Option<Arc<dyn Factor>> {
        let shift = Shift { fraction, added: 0.0 };
        if let Some(sparse) = self.sparse() {
            return sparse.factor_shifted(shift);
        }
        let form = || self.operator().map_or_else(|| self.matrix().clone(), Operator::dense);
        Some(Arc::new(Cholesky::shifted(self.can_be_formed().then(form)?, shift)?))
    }

    pub fn matrix(&self) -> &Matrix {
        match &self.curvature {
            Curvature::Dense(matrix) => matrix,
            Curvature::Squares(qr) => self.matrix.get_or_init(|| qr.normal_matrix()),
            Curvature::Operator(operator) => self.matrix.get_or_init(|| operator.dense()),
        }
    }

    pub fn sparse(&self) -> Option<&dyn Shiftable> {
        let Curvature::Operator(operator) = &self.curvature else { return None };
        let build =
            || operator.shiftable().or_else(|| Some(Box::new(SparseMatrix::new(operator)?)));
        self.sparse.get_or_init(build).as_deref()
    }

    pub fn multiply(&self, v: &[f64], product: &mut [f64]) {
        match &self.curvature {
            Curvature::Operator(operator) => operator.multiply(v, product),
            _ => {
                for (entry, column) in
                    product.iter_mut().zip(self.matrix().as_slice().chunks_exact(v.len().max(1)))
                {
                    *entry = crate::support::simd::dot(column, v);
                }
            }
        }
    }

    pub fn times(&self, v: &Vector) -> Vector {
        let mut product = linalg::zeros(v.len());
        self.multiply(v.as_slice(), product.as_mut_slice());
        product
    }

    /// vᵀHv.
    pub fn curvature_along(&self, v: &Vector) -> f64 {
        match &self.curvature {
            Curvature::Squares(qr) => qr.curvature_along(v),
            _ => match [0.0; ON_STACK].get_mut(..v.len()) {
                Some(product) => {
                    self.multiply(v.as_slice(), product);
                    crate::support::simd::dot(v.as_slice(), product)
                }
                None => dot(v, &self.times(v)),
            },
        }
    }

    /// How far the model falls along the step `s`.
    pub fn reduction(&self, s: &Vector) -> f64 {
        // Subtracting from 0 gives 0, not −0, for a zero step.
        0.0 - dot(&self.gradient, s) - 0.5 * self.curvature_along(s)
    }

    /// The factor of H and Newton's step, if H is positive definite and can be factored.
    pub fn cholesky(&self) -> Option<&(Arc<dyn Factor>, Vector)> {
        let factored = || match self.sparse() {
            Some(sparse) => sparse.factor(0.0),
            None if self.is_dense() || self.matrix.get().is_some() => self.matrix().factor(0.0),
            None => None,
        };
        self.cholesky
            .get_or_init(|| factored().map(|factor| (factor.clone(), self.descent(&*factor))))
            .as_ref()
    }

    /// −A⁻¹g.
    pub fn descent(&self, factor: &dyn Factor) -> Vector {
        let mut step = linalg::times(-1.0, &self.gradient);
        factor.solve(&mut step);
        step
    }

    /// −J⁺r from J itself, which keeps the digits that JᵀJ loses.
    pub fn gauss_newton(&self) -> Option<&Vector> {
        let step = match &self.curvature {
            Curvature::Dense(_) => return None,
            Curvature::Squares(qr) => {
                self.gauss_newton.get_or_init(|| Some(qr.gauss_newton_step()))
            }
            Curvature::Operator(operator) => {
                self.gauss_newton.get_or_init(|| linalg::solve_square(operator))
            }
        };
        step.as_ref()
    }

    /// The step to the model's minimum, if a factorisation finds one.
    pub fn newton(&self) -> Option<&Vector> {
        self.gauss_newton().or_else(|| self.cholesky().map(|(_, step)| step))
    }

    pub fn convex(&self) -> &Convex {
        self.convex.get_or_init(|| {
            let matrix = self.matrix();
            let (factor, correction): (Arc<dyn Factor>, _) = match self.cholesky() {
                Some((factor, _)) => (factor.clone(), None),
                None => {
                    let least_pivot = if matrix.iter().all(|entry| *entry == 0.0) {
                        1e-100 * self.gradient_norm
                    } else {
                        0.0
                    };
                    let (factor, correction) = linalg::modified_cholesky(matrix, least_pivot);
                    (Arc::new(factor), Some(correction))
                }
            };
            Box::new(Convex { correction, newton: self.descent(&*factor), factor })
        })
    }

    pub fn eigen(&self) -> &Eigen {
        self.eigen.get_or_init(|| Box::new(Eigen::new(self.matrix())))
    }
}

/// The zero matrix of an order.
struct Level(usize, OnceLock<Option<Arc<SymbolicCholesky>>>);
impl Operator for Level {
    fn order(&self) -> usize {
        self.0
    }

    fn multiply(&self, _: &[f64], product: &mut [f64]) {
        product.fill(0.0);
    }

    fn dense(&self) -> Matrix {
        Matrix::zeros(self.0, self.0)
    }

    fn entries(&self, _: &mut dyn FnMut(usize, usize, f64)) -> Option<Vec<Vec<f64>>> {
        None
    }

    fn symbolic(&self) -> &OnceLock<Option<Arc<SymbolicCholesky>>> {
        &self.1
    }

    fn square_system(&self, _: &mut dyn FnMut(usize, usize, f64)) -> Option<&[f64]> {
        None
    }
}
