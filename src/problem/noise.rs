//! The noise of a function that is known only by its values (after Moré and Wild 2011).

use crate::linalg::{EPSILON, Matrix, Qr, Vector};

/// Places on a line of length 1. They are uneven, so that no ripple keeps step with them.
const PLACES: [f64; 8] = [0.087, 0.231, 0.313, 0.479, 0.619, 0.709, 0.887, 1.0];
/// Noise is what stays on a line this much shorter. The effect of a kink falls as much, and that of
/// a third derivative far more.
const SHORTENING: f64 = 16.0;
const MOST_SHORTENINGS: usize = 3;

/// The scatter of `values` about a parabola; none if most of them are missing or alike.
fn scatter(values: [f64; 8]) -> Option<f64> {
    let known =
        Vec::from_iter(PLACES.into_iter().zip(values).filter(|(_, value)| value.is_finite()));
    let mut distinct = Vec::from_iter(known.iter().map(|(_, value)| *value));
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    if known.len() < 6 || distinct.len() < 3 {
        return None;
    }
    let powers = Matrix::from_fn(known.len(), 3, |i, power| (known[i].0 - 0.5).powi(power as i32));
    let changes = Vector::from_fn(known.len(), |i, _| known[i].1 - known[0].1);
    let misses = &powers * Qr::of(&powers, changes.as_slice()).gauss_newton_step() + changes;
    Some(
        (crate::linalg::norm(&misses) / (known.len() as f64 - 3.0).sqrt())
            .max(EPSILON * known[0].1.abs()),
    )
}

/// The standard deviation of the noise in `value(t)`, from the t up to `length`. Values that are
/// printed to few digits seem constant, and t then goes further, up to `most`.
pub fn noise_along<E>(
    value: &dyn Fn(f64) -> Result<f64, E>,
    [mut length, most]: [f64; 2],
) -> Result<f64, E> {
    let line = |length: f64| -> Result<[f64; 8], E> {
        let mut values = PLACES;
        for place in &mut values {
            *place = value(*place * length)?;
        }
        Ok(values)
    };
    let mut values = line(length)?;
    let is_widened = scatter(values).is_none();
    while scatter(values).is_none() && length < most {
        length = most.min(4.0 * length);
        values = line(length)?;
    }
    let Some(mut noise) = scatter(values) else {
        let [low, high] = [f64::min, f64::max].map(|pick| values.into_iter().fold(f64::NAN, pick));
        return Ok((0.5 * (high - low)).max(EPSILON * high.abs()).max(0.0));
    };
    for _ in 0..if is_widened { 0 } else { MOST_SHORTENINGS } {
        length /= SHORTENING;
        match scatter(line(length)?) {
            Some(closer) if closer < 0.25 * noise => noise = closer,
            Some(closer) => return Ok(noise.hypot(closer) * std::f64::consts::FRAC_1_SQRT_2),
            None => break,
        }
    }
    Ok(noise)
}

#[cfg(test)]
mod tests {
    use super::noise_along;

    fn measured(value: impl Fn(f64) -> f64, length: f64) -> f64 {
        noise_along::<()>(&|t| Ok(value(t)), [length, 1.0]).unwrap()
    }

    #[test]
    fn noise_is_found_to_a_factor_of_three() {
        for frequency in [1e7, 3.3e7, 1.234e8, 7e9] {
            let found = measured(|t| 5.0 + t * t + 1e-3 * (frequency * t).sin(), 0.01);
            assert!(
                (1.0 / 3.0..3.0).contains(&(found / (1e-3 / 2_f64.sqrt()))),
                "{frequency}: {found}"
            );
        }
        // Rounding to a step q has the deviation q/√12.
        let found = measured(|t| ((1.0 + t).exp() * 1e4).round() / 1e4, 1e-9);
        assert!((1.0 / 3.0..3.0).contains(&(found / (1e-4 / 12_f64.sqrt()))), "{found}");
    }

    #[test]
    fn a_kink_and_a_third_derivative_are_no_noise() {
        assert!(measured(|t| 1.0 + (t - 0.005).abs(), 0.01) < 1e-14);
        assert!(measured(f64::exp, 0.01) < 1e-14);
    }
}
