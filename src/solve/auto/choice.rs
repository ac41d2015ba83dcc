//! Which methods `auto` tries, in what order, and why. The choice evaluates nothing.

use crate::linalg::Vector;
use crate::problem::{Context, Goal, Kinks, Takes, Task};
use crate::solve::method::{self, HessianSource, Recipe, Scaling, Settings};

/// A dense QP costs about n²(n + m). Up to the first, a few of them take less than a run of sparse
/// factorisations, and `sqp` goes first. Up to the other it may go second.
const DENSE_WORK: [f64; 2] = [2e5, 2e8];

/// What the task and the options show before the first evaluation.
#[derive(Clone, Copy)]
pub struct Traits {
    pub goal: Goal,
    pub constraints: Takes,
    pub kinks: Kinks,
    /// Whether dense derivatives cost less than operators.
    pub is_small: bool,
    pub is_code: bool,
    /// Whether each value of f starts a program.
    pub is_program: bool,
    /// Whether `derivative-free` can take the problem with these options.
    pub may_interpolate: bool,
    /// Whether f is a sum of more squares than variables.
    pub is_fit: bool,
    /// Whether it is known to be a sum of squares at all. That matters only after the first attempt.
    pub has_squares: bool,
    /// The operations of one dense QP; infinite beyond the limits of `sqp`.
    pub dense_work: f64,
    /// Whether the options leave the Hessian and the region to `auto`, and allow a second attempt.
    pub is_left_open: bool,
    pub may_retry: bool,
}

/// A method, with the reason for trying it.
#[derive(Clone)]
pub struct Config {
    /// The strategy that does the same when it is named, with the options that the reason gives.
    pub strategy: &'static str,
    pub recipe: Recipe,
    pub reason: &'static str,
    /// After so many trials without an end, the next is tried.
    pub patience: usize,
    /// The seed of a start near the given one; 0 for that itself.
    pub seed: u64,
}

impl Config {
    /// Its start, in a run from `origin`: each variable is moved by up to its size, within the bounds.
    pub fn start(&self, task: &Task, origin: &Vector) -> Vector {
        if self.seed == 0 {
            return origin.clone();
        }
        let mut random = fastrand::Rng::with_seed(self.seed);
        let corners = [-1.0, 1.0].map(|side| {
            task.within_bounds(origin.map(|x| x + side * if x == 0.0 { 1.0 } else { x.abs() }))
        });
        corners[0].zip_map(&corners[1], |low, high| low + (high - low) * random.f64())
    }
}

impl Traits {
    pub fn of(cx: &Context, settings: &Settings) -> Self {
        let (n, m) = (cx.size(), cx.constraints().map_or(0, |given| given.limits().len()));
        let (policy, is_plain) =
            (&settings.policy, cx.constraints().is_none() && cx.is_small() && !cx.is_code());
        let is_set =
            settings.hessian.is_some() || settings.radius.is_some() || settings.scaling.is_some();
        let is_left_open =
            !is_set && policy.is_automatic() && policy.constants.max_radius.is_none();
        // Finding the squares takes a pass over the formula, so it is done only where they could be used.
        let may_fit = is_plain && is_left_open && cx.goal() == Goal::Minimum;
        let is_fit = may_fit && !settings.is_single_step && cx.squares_beyond(n);
        Self {
            goal: cx.goal(),
            constraints: Takes::needed_for(cx.constraints()),
            kinks: cx.kinks(),
            is_small: cx.is_small() || settings.hessian.is_some_and(HessianSource::is_dense),
            is_code: cx.is_code(),
            is_program: cx.objective.recorded().is_some(),
            may_interpolate: method::fits_interpolation(cx)
                && !settings.is_single_step
                && !settings.is_loose()
                && settings.hessian.is_none(),
            has_squares: cx.goal() != Goal::Minimum || is_fit,
            is_fit,
            dense_work: if method::fits_active_set(cx) {
                (n * n) as f64 * (n + m) as f64
            } else {
                f64::INFINITY
            },
            is_left_open,
            // A rule that is named is followed to the letter.
            may_retry: settings.retries && policy.is_automatic(),
        }
    }

    pub fn has_cheap_qp(&self) -> bool {
        self.dense_work <= DENSE_WORK[0]
    }

    /// The method for values alone, and the `reason` for it.
    fn by_values(reason: &'static str) -> Config {
        Config {
            strategy: "derivative-free",
            recipe: Recipe::DerivativeFree,
            reason,
            patience: usize::MAX,
            seed: 0,
        }
    }

    /// The method that takes over where finite differences fail.
    pub fn in_noise(&self) -> Option<Config> {
        let reason = "Your code has no gradient, and finite differences have failed, so from here on the model interpolates its values.";
        (self.is_code && self.may_interpolate && self.may_retry).then(|| Self::by_values(reason))
    }

    /// The method that takes over where a smooth one meets a kink. Newton's method finds a root
    /// across kinks as it is.
    pub fn at_kinks(&self) -> Option<Config> {
        let reason = match self.kinks {
            _ if self.goal == Goal::Root => return None,
            Kinks::None => return None,
            Kinks::Some => {
                "The run has met a kink, so from here on the model keeps the kinks, in a box."
            }
            Kinks::AtMinima => {
                "The minima of this function lie at kinks, so the model keeps them, in a box."
            }
        };
        Some(Config {
            strategy: "fletcher-composite",
            recipe: Recipe::Piecewise,
            reason,
            patience: 500,
            seed: 0,
        })
    }
}

/// The methods for the task, in the order in which they are tried. There is at least one.
pub fn choose(traits: &Traits) -> Vec<Config> {
    let mut configs = match traits.at_kinks() {
        _ if traits.is_program => {
            vec![Traits::by_values("A program gives only values, so the model interpolates them.")]
        }
        Some(piecewise) if traits.kinks == Kinks::AtMinima => vec![piecewise],
        _ if traits.constraints > Takes::Unconstrained => constrained(traits),
        _ => unconstrained(traits),
    };
    configs.truncate(if traits.may_retry { usize::MAX } else { 1 });
    configs
}

/// One method follows the edges of the feasible set and one its middle, so they often reach
/// different minima.
fn constrained(traits: &Traits) -> Vec<Config> {
    let sqp = |reason, patience| Config {
        strategy: "sqp",
        recipe: Recipe::Sqp(None),
        reason,
        patience,
        seed: 0,
    };
    let interior = |reason, patience| Config {
        strategy: "interior-point",
        recipe: Recipe::Interior,
        reason,
        patience,
        seed: 0,
    };
    if traits.has_cheap_qp() {
        let mut configs = vec![
            sqp("The problem is small, so each step can solve a dense quadratic program.", 250),
            interior(
                "A path through the middle of the feasible set may end elsewhere than one along its edges.",
                500,
            ),
        ];
        let reason =
            "A box that is not scaled by the sizes of the variables leads along another path.";
        configs.extend(
            traits
                .is_left_open
                .then(|| Config { recipe: Recipe::Sqp(Some(Scaling::None)), ..sqp(reason, 500) }),
        );
        let reason =
            "No attempt from the start has found a solution, so one begins at a point nearby.";
        configs.extend(
            (traits.constraints == Takes::Nonlinear)
                .then(|| {
                    [
                        Config { seed: 1, ..interior(reason, 250) },
                        Config { seed: 2, ..sqp(reason, 250) },
                    ]
                })
                .into_iter()
                .flatten(),
        );
        return configs;
    }
    let mut configs =
        vec![interior("The problem is large, so each step solves one sparse linear system.", 250)];
    let reason =
        "A path along the edges of the feasible set may end elsewhere than one through its middle.";
    configs.extend((traits.dense_work <= DENSE_WORK[1]).then(|| sqp(reason, 500)));
    configs
}

/// Which valley a run enters is settled by its model and the shape of its region in the first steps.
fn unconstrained(traits: &Traits) -> Vec<Config> {
    use HessianSource::{Exact, GaussNewton};
    let ball = |strategy, model, reason, patience| Config {
        strategy,
        recipe: Recipe::TrustRegion(model),
        reason,
        patience,
        seed: 0,
    };
    let first = match traits.goal {
        _ if !traits.is_small => ball(
            "lanczos",
            None,
            "The problem is large, so the Hessian stays sparse or matrix-free.",
            100,
        ),
        Goal::Root => Config {
            recipe: Recipe::Dogleg,
            ..ball("dogleg", None, "A small system of equations gets Powell's dogleg.", 100)
        },
        Goal::LeastSquares => ball(
            "exact",
            None,
            "A small sum of squares gets exact steps on the Gauss–Newton model.",
            100,
        ),
        Goal::Minimum if traits.is_fit => {
            let reason = "The formula has more squares than variables, so it is solved as a fit, on the Gauss–Newton model.";
            ball("exact", Some((GaussNewton, Scaling::Relative)), reason, 100)
        }
        Goal::Minimum => ball(
            "exact",
            None,
            "The problem is small, so each step is the exact minimum of the model in its ball.",
            100,
        ),
    };
    let mut configs = vec![first];
    if !traits.is_small || traits.is_code || !traits.is_left_open {
        return configs;
    }
    let marquardt = ball(
        "levenberg-marquardt",
        Some((GaussNewton, Scaling::Adaptive)),
        "Levenberg and Marquardt's scaling may enter another valley.",
        200,
    );
    if traits.goal == Goal::Root {
        configs.push(marquardt);
        let reason = "Whole Newton steps, taken even where the residuals grow, can cross the ridges of their norm.";
        configs.push(Config { recipe: Recipe::Undamped, ..ball("newton", None, reason, 100) });
        return configs;
    }
    let (has_squares, began_as_fit) =
        (traits.has_squares, traits.is_fit || traits.goal == Goal::LeastSquares);
    let exact = |source, scaling, reason| ball("exact", Some((source, scaling)), reason, 200);
    if began_as_fit {
        configs.push(exact(
            Exact,
            Scaling::None,
            "The true Hessian in a ball may enter another valley.",
        ));
    } else if has_squares {
        let reason = "The Gauss–Newton model with each variable scaled by its size may enter another valley.";
        configs.push(exact(GaussNewton, Scaling::Relative, reason));
    }
    let reason = "Scaling each variable by its curvature may enter another valley.";
    configs.push(if has_squares { marquardt } else { exact(Exact, Scaling::Adaptive, reason) });
    configs
}
