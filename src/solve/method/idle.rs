//! What stands in for a method that `max_evals` has not let begin.

use std::any::Any;
use std::sync::Arc;

use super::account::{Account, Passage};
use super::interface::{Judged, Method, Narrator, Pace};
use super::sketch::Sketch;
use crate::linalg::Vector;
use crate::problem::Context;
use crate::solve::globalization::{Region, Shape};
use crate::solve::iterate::{Iterate, Standing};
use crate::solve::subproblem::{Model, Step};
use crate::support::error::{Result, fail};

#[derive(Clone)]
pub struct Idle(Arc<Iterate>, Arc<Model>);

impl Idle {
    /// Takes one value of f.
    pub fn at(cx: &Context, x: Vector) -> Result<Self> {
        let (f, values) = (cx.value(&x)?, cx.constraint_values(&x)?);
        if !f.is_finite() {
            return Err(cx.not_finite("the function", &x).hint("start from another point"));
        }
        let standing =
            cx.constraints().map(|given| Arc::new(Standing::unweighed(given, &x, values)));
        let iterate = Iterate { standing, ..Iterate::of_value(x, f) };
        let model = Arc::new(Model::linear(iterate.gradient.clone()));
        Ok(Self(Arc::new(iterate), model))
    }
}

impl Method for Idle {
    fn propose(&mut self, _: &Context) -> Result<Step> {
        fail!("max_evals is used up before the first step"; "raise it")
    }

    fn settle(&mut self, _: &Context, _: &Step) -> Result<Judged> {
        fail!("max_evals is used up before the first step"; "raise it")
    }

    fn pace(&mut self, _: &Context) -> Result<Pace> {
        Ok(Pace::Moving)
    }

    fn iterate(&self) -> &Arc<Iterate> {
        &self.0
    }

    fn region(&self) -> Region {
        Region { shape: Shape::Ball, radius: 1.0, scale: None, metric: None }
    }

    fn narrator(&self) -> &dyn Narrator {
        self
    }

    fn fork(&self) -> Box<dyn Method> {
        Box::new(self.clone())
    }

    fn shelve(&mut self) -> usize {
        size_of_val(self.0.x.as_slice())
    }

    fn restore(&mut self, _: &Context) -> Result<()> {
        Ok(())
    }

    fn warm_start(&self) -> Box<dyn Any> {
        Box::new(())
    }
}

impl Narrator for Idle {
    fn describe(&self, _: &Context, _: &Step, _: usize) -> Account {
        Account { subproblem: Vec::new(), quality: Vec::new() }
    }

    fn justify(&self, _: &Context, _: &Step, _: &Judged, _: usize) -> Vec<Passage> {
        Vec::new()
    }

    fn model(&self) -> &Model {
        &self.1
    }

    fn sketch(&self, _: &Step) -> Sketch {
        Sketch::default()
    }
}
