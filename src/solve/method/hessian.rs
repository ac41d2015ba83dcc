//! Where the model's curvature comes from: the Hessian, or a stand-in for it.

use crate::linalg::{Cholesky, Eigen, Matrix, Vector, dot, norm, symmetric_part};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HessianSource {
    Exact,
    GaussNewton,
    Bfgs,
    Dfp,
    Sr1,
    Shifted,
    FiniteDifference,
    Broyden,
    Lbfgs,
    /// The user's own update.
    Custom,
}

impl HessianSource {
    pub const NAMED: [(&str, &str, Self); 9] = [
        ("exact", "the second derivatives themselves", Self::Exact),
        ("gauss-newton", "JᵀJ, for sums of squares", Self::GaussNewton),
        ("bfgs", "the BFGS update, with Powell's damping", Self::Bfgs),
        ("dfp", "the DFP update, with Powell's damping", Self::Dfp),
        ("sr1", "the symmetric rank-one update, which may be indefinite", Self::Sr1),
        ("shifted", "H + σI, with σ just large enough to make it positive definite", Self::Shifted),
        ("finite-difference", "central differences of the gradient", Self::FiniteDifference),
        ("broyden", "JᵀJ with Broyden's update of J, for equations and residuals", Self::Broyden),
        ("lbfgs", "BFGS from the last few steps alone, for any number of variables", Self::Lbfgs),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED
            .iter()
            .find(|(_, _, source)| *source == self)
            .map_or("custom", |(name, ..)| name)
    }

    pub fn is_quasi_newton(self) -> bool {
        matches!(self, Self::Bfgs | Self::Dfp | Self::Sr1 | Self::Lbfgs | Self::Custom)
    }

    pub fn needs_residuals(self) -> bool {
        matches!(self, Self::GaussNewton | Self::Broyden)
    }

    pub fn is_dense(self) -> bool {
        !matches!(self, Self::Exact | Self::GaussNewton | Self::Lbfgs)
    }

    /// B changed so that Bs = y, where y is the change of the gradient (or of r) along s.
    pub fn updated(self, b: &Matrix, s: &Vector, y: &Vector) -> Matrix {
        // Dividing both by ‖s‖ changes no update, and keeps the products in range.
        let (s, y) = (s / norm(s), y / norm(s));
        let bs = b * &s;
        let outer = |u: &Vector, v: &Vector, divisor: f64| (u / divisor) * v.transpose();
        let updated = match self {
            Self::Broyden => b + outer(&(&y - &bs), &s, 1.0),
            Self::Sr1 => {
                let miss = &y - &bs;
                let divisor = dot(&miss, &s);
                if divisor.abs() > 1e-8 * norm(&miss) {
                    b + outer(&miss, &miss, divisor)
                } else {
                    b.clone()
                }
            }
            _ => {
                // Powell's damping keeps B positive definite where f is not convex.
                let (sbs, sy) = (dot(&s, &bs), dot(&s, &y));
                let theta = if sy >= 0.2 * sbs { 1.0 } else { 0.8 * sbs / (sbs - sy) };
                let y = y * theta + &bs * (1.0 - theta);
                let sy = dot(&s, &y);
                match self {
                    Self::Dfp => {
                        b - outer(&y, &bs, sy) - outer(&bs, &y, sy)
                            + outer(&y, &y, sy) * (1.0 + sbs / sy)
                    }
                    _ => b - outer(&bs, &bs, sbs) + outer(&y, &y, sy),
                }
            }
        };
        match crate::support::simd::all_finite(updated.as_slice()) {
            false => b.clone(),
            true if self == Self::Broyden => updated,
            true => symmetric_part(&updated),
        }
    }
}

pub fn shifted(hessian: &Matrix) -> Matrix {
    if Cholesky::new(hessian, 0.0).is_some() {
        return hessian.clone();
    }
    let eigen = Eigen::new(hessian);
    let sigma = 1.001 * (-eigen.lowest()).max(0.0) + 1e-12 * eigen.norm();
    hessian + Matrix::identity(hessian.nrows(), hessian.nrows()) * sigma
}
