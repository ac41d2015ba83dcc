//! Inertia correction: the shifts δ that are tried until W + δD curves up along the rows
//! (Wächter and Biegler 2006, Algorithm IC).

/// κ⁺ and 1/κ⁻ of the algorithm.
const GROWTH: f64 = 8.0;
const DECAY: f64 = 3.0;

#[derive(Clone, Copy)]
pub struct InertiaCorrection {
    /// The least shift that is tried.
    pub least: f64,
    /// The one that the last matrix needed; 0 if none has.
    pub last: f64,
}

impl InertiaCorrection {
    /// The shift to try when `shift` has left the wrong inertia.
    pub fn after(self, shift: f64) -> f64 {
        (GROWTH * shift).max(self.last / DECAY).max(self.least)
    }
}
