//! A problem as a method receives it.

use std::sync::Arc;

use super::objective::Objective;

#[derive(Clone)]
pub struct Task {
    pub objective: Arc<dyn Objective>,
}

impl Task {
    pub fn new(objective: Arc<dyn Objective>) -> Self {
        Self { objective }
    }
}
