//! The model at a point, in the user's variables and in those of the region.

use std::sync::Arc;

use crate::linalg::{Curvature, Vector, norm};
use crate::solve::subproblem::Model;

/// Above this many variables, nothing that needs eigenvalues is computed for a person to read.
const INSPECTED_VARIABLES: usize = 500;

pub struct ScaledModel {
    pub model: Model,
    /// D, and the model in the variables Ds, if the region is scaled.
    scaled: Option<(Arc<Vector>, Box<Model>)>,
}

impl ScaledModel {
    pub fn new(gradient: Arc<Vector>, curvature: Curvature, scale: Option<&Arc<Vector>>) -> Self {
        let model = Model::new(gradient, curvature);
        Self { scaled: scale.map(|scale| (scale.clone(), Box::new(model.scaled(scale)))), model }
    }

    /// The model whose region is a ball.
    pub fn in_ball(&self) -> &Model {
        self.scaled.as_ref().map_or(&self.model, |(_, model)| model)
    }

    pub fn to_ball(&self, step: &Vector) -> Vector {
        self.scaled.as_ref().map_or_else(|| step.clone(), |(scale, _)| step.component_mul(scale))
    }

    pub fn out_of_ball(&self, mut step: Vector) -> Vector {
        if let Some((scale, _)) = &self.scaled {
            step.component_div_assign(scale);
        }
        step
    }

    /// ‖Ds‖.
    pub fn length(&self, step: &Vector) -> f64 {
        if self.scaled.is_some() { norm(&self.to_ball(step)) } else { norm(step) }
    }

    pub fn can_be_inspected(&self) -> bool {
        (1..=INSPECTED_VARIABLES).contains(&self.model.size())
    }
}
