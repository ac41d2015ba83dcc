//! What a trial showed, and what is decided about it.

/// What a rule sees of a trial.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub f: f64,
    pub f_trial: f64,
    /// How far f fell.
    pub actual: f64,
    /// How far the model fell.
    pub predicted: f64,
    pub rho: f64,
    /// gᵀs.
    pub slope: f64,
    /// ‖Ds‖.
    pub length: f64,
    /// The step's size in the units of the radius. In a ball or a box it is the length.
    pub extent: f64,
    pub radius: f64,
    pub on_boundary: bool,
    /// Whether `actual` comes from gradients, because f cannot resolve it.
    pub from_gradients: bool,
    /// The largest violation of the constraints, before the step and at the trial point.
    pub violation: Option<[f64; 2]>,
}

impl Outcome {
    /// The right side of (V.16).
    pub fn armijo_bound(&self, alpha: f64) -> f64 {
        self.f + alpha * self.slope
    }

    /// (V.16), with a strict decrease.
    pub fn decreases_enough(&self, alpha: f64) -> bool {
        self.actual > 0.0 && self.actual >= -alpha * self.slope
    }

    /// |Δf_pred/Δf − 1|.
    pub fn misfit(&self) -> f64 {
        (self.predicted / self.actual - 1.0).abs()
    }

    /// The fraction of the step at which the parabola through f, its slope and the trial is least.
    pub fn interpolated(&self) -> f64 {
        -self.slope / (2.0 * (-self.actual - self.slope))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Accepted,
    Rejected,
    /// f or a derivative is not finite at the trial point.
    Invalid,
    /// Good, and kept in reserve while a longer step is tried from the same point.
    Held,
    /// No better than the trial in reserve, which is taken instead.
    FellBack,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Accepted => "accepted",
            Self::Rejected => "rejected",
            Self::Invalid => "invalid",
            Self::Held => "held",
            Self::FellBack => "fell-back",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Decision {
    pub verdict: Verdict,
    pub radius: f64,
    /// Why the radius is what it is. `{poor}` and `{eta}` stand for those constants.
    pub reason: &'static str,
}

impl Decision {
    pub fn invalid(trial: &Outcome) -> Self {
        let reason =
            "Nothing can be learnt from that point, so the radius falls to a quarter of the step.";
        Self { verdict: Verdict::Invalid, radius: 0.25 * trial.radius.min(trial.extent), reason }
    }

    /// Records the `radius` of the next trial, if something after the decision has changed it.
    pub fn follow(&mut self, radius: f64) {
        if radius != self.radius {
            self.radius = radius;
            self.reason = "The next trial is of another kind, and has a region to suit it.";
        }
    }
}

pub fn verdict(accepts: bool) -> Verdict {
    if accepts { Verdict::Accepted } else { Verdict::Rejected }
}

/// ρ. A step that does not lower the model has none, and every rule rejects it.
pub fn ratio(actual: f64, predicted: f64) -> f64 {
    if predicted > 0.0 { actual / predicted } else { f64::NAN }
}
