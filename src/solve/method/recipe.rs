//! The methods that `auto` has at its disposal.

use std::sync::Arc;

use super::hessian::HessianSource;
use super::interface::{Method, Start};
use super::kinks::{Piecewise, Variant};
use super::settings::{Scaling, Settings};
use super::smooth::Descent;
use super::trust_region::TrustRegion;
use super::{active_set, interior, line_search};
use crate::problem::Context;
use crate::solve::subproblem::ball::{auto, dogleg};
use crate::support::error::Result;

#[derive(Clone)]
pub enum Recipe {
    /// With this model and scaling in place of the usual ones.
    TrustRegion(Option<(HessianSource, Scaling)>),
    Dogleg,
    /// Newton's method with no line search.
    Undamped,
    /// With this scaling in place of the usual one.
    Sqp(Option<Scaling>),
    Interior,
    Piecewise,
    DerivativeFree,
}

/// Whether the earlier method keeps the kinks in its model.
pub fn is_piecewise(from: &Start) -> bool {
    from.warm_start::<Piecewise>().is_some()
}

impl Recipe {
    pub fn start(
        &self,
        cx: &Context,
        settings: Arc<Settings>,
        from: Start,
    ) -> Result<Box<dyn Method>> {
        match self {
            Self::TrustRegion(None) => {
                Descent::boxed(TrustRegion::new(&auto::STRATEGY), cx, settings, from)
            }
            Self::TrustRegion(Some((source, scaling))) => {
                let own = Settings {
                    hessian: Some(*source),
                    scaling: Some(scaling.clone()),
                    ..Settings::clone(&settings)
                };
                let mut method =
                    Descent::start(TrustRegion::new(&auto::STRATEGY), cx, Arc::new(own), from)?;
                // The model is only a first choice, which the method may still change.
                method.current_mut().settings = settings;
                Ok(Box::new(method))
            }
            Self::Dogleg => Descent::boxed(TrustRegion::new(&dogleg::SINGLE), cx, settings, from),
            Self::Undamped => line_search::undamped(cx, settings, from),
            Self::Sqp(None) => (active_set::SQP.start)(cx, settings, from),
            Self::Sqp(scaling) => (active_set::SQP.start)(
                cx,
                Arc::new(Settings { scaling: scaling.clone(), ..Settings::clone(&settings) }),
                from,
            ),
            Self::DerivativeFree => (super::derivative_free::ENTRY.start)(cx, settings, from),
            Self::Interior => (interior::ENTRY.start)(cx, settings, from),
            Self::Piecewise => Ok(Box::new(Piecewise::start(Variant::Auto, cx, settings, from)?)),
        }
    }
}
