//! Step strategies: a model and a radius go in; a step and its workings come out.
//!
//! Equation numbers refer to Carrillo López, *Métodos de Região de Confiança em Otimização* (1990).

mod auto;
mod cauchy;
mod conditions;
mod dogleg;
mod exact;
mod gill_murray;
mod hook;
mod indefinite_dogleg;
mod lanczos;
mod levenberg_marquardt;
mod model;
mod record;
mod sparse;
mod steihaug;
#[cfg(test)]
mod tests;

pub use conditions::{C1, C2, Conditions};
pub use model::{Curvature, Model};
pub use record::{Quantity, Step};

use crate::error::{Error, Result};
use crate::linalg::{Vector, norm};
use crate::simd;

pub struct Strategy {
    pub name: &'static str,
    pub summary: &'static str,
    /// Whether it forms the Hessian as an n × n matrix.
    pub is_dense: bool,
    /// Whether it can leave a saddle, where the gradient is zero.
    pub escapes_saddles: bool,
    /// The longest step that it takes, in radii.
    pub reach: f64,
    compute: fn(&mut Request) -> Step,
}

pub static STRATEGIES: [&Strategy; 13] = [
    &auto::STRATEGY,
    &cauchy::STRATEGY,
    &hook::STRATEGY,
    &dogleg::SINGLE,
    &dogleg::DOUBLE,
    &gill_murray::STRATEGY,
    &indefinite_dogleg::A,
    &indefinite_dogleg::B,
    &exact::STRATEGY,
    &steihaug::STRATEGY,
    &lanczos::STRATEGY,
    &levenberg_marquardt::STRATEGY,
    &sparse::STRATEGY,
];

/// The constants of the strategies.
#[derive(Clone, Copy)]
pub struct Settings {
    /// The lengths, in radii, that the hook step accepts.
    pub hook_band: (f64, f64),
    pub kappa: f64,
    pub c3: f64,
    /// The relative residual at which Krylov iterations stop; none leaves it to the solver.
    pub cg_tolerance: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { hook_band: (0.75, 1.5), kappa: 1e12, c3: 1.2, cg_tolerance: None }
    }
}

/// What a strategy carries from one trial to the next.
#[derive(Clone, Copy, Default)]
pub struct Memory {
    hook: Option<hook::Iterate>,
    /// The last multiplier of a step on the boundary.
    multiplier: f64,
    /// Set once conjugate gradients have struggled.
    prefers_factoring: bool,
}

pub struct Request<'a> {
    pub model: &'a Model,
    pub radius: f64,
    pub settings: &'a Settings,
    pub memory: &'a mut Memory,
    /// The relative residual that is accurate enough for a large model at this stage of a run.
    pub forcing: f64,
}

impl Request<'_> {
    fn krylov_tolerance(&self) -> f64 {
        self.settings.cg_tolerance.unwrap_or(if self.model.is_dense() {
            1e-12
        } else {
            self.forcing
        })
    }
}

impl Strategy {
    pub fn named(name: &str) -> Result<&'static Self> {
        let known = STRATEGIES.iter().find(|strategy| strategy.name == name);
        known.copied().ok_or_else(|| {
            Error::unknown("strategy", name, &STRATEGIES.map(|strategy| strategy.name))
        })
    }

    /// The step with the default settings, outside any run.
    pub fn alone(&self, model: &Model, radius: f64) -> Step {
        let (settings, memory) = (&Settings::default(), &mut Memory::default());
        self.step(&mut Request { model, radius, settings, memory, forcing: 1e-12 })
    }

    /// A finite step in the region, for any finite model.
    pub fn step(&self, request: &mut Request) -> Step {
        let model = request.model;
        let step = (self.compute)(request).measured(model);
        let limit =
            request.radius * if self.reach > 1.0 { request.settings.hook_band.1 } else { 1.0 };
        let length = norm(&step.vector);
        let descends = step.predicted_reduction > 0.0
            || model.gradient_norm == 0.0 && step.predicted_reduction == 0.0;
        if descends && length <= limit * (1.0 + 1e-12) {
            step
        } else if descends && length <= limit * 1.001 {
            Step { vector: step.vector * (limit / length), predicted_reduction: f64::NAN, ..step }
                .measured(model)
        } else {
            let reason = "Rounding or overflow spoilt this strategy's own step, so the Cauchy point stands in for it.";
            Step { kind: "cauchy-fallback", reason, ..cauchy::step(request) }.measured(model)
        }
    }
}

/// `direction` at the length `radius`; zero stays zero.
fn to_boundary(direction: &Vector, radius: f64) -> Vector {
    let largest = simd::largest(direction.as_slice());
    if largest == 0.0 {
        direction.clone()
    } else {
        crate::linalg::unit(&(direction / largest)) * radius
    }
}

/// The τ ≥ 0 with ‖start + τ·direction‖ = radius, for a start inside the region.
fn crossing(start: &Vector, direction: &Vector, radius: f64) -> f64 {
    use crate::linalg::{distance_to_boundary, dot, unit};
    distance_to_boundary(norm(start), dot(start, &unit(direction)), norm(direction), radius)
}

/// The unit vector `q` turned so that qᵀr ≥ 0, and the ξ ≥ 0 with ‖r + ξq‖ = radius.
fn extend_along(r: &Vector, q: Vector, radius: f64) -> (Vector, f64) {
    let q = if crate::linalg::dot(&q, r) < 0.0 { -q } else { q };
    let xi = crossing(r, &q, radius);
    (q, xi)
}
