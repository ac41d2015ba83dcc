//! Whether residuals are too smooth to be noise.

/// Independent errors pass this many standard deviations about once in a thousand fits.
const SIGNIFICANT: f64 = 3.1;
/// In many rows even a faint likeness of neighbours is significant, so it must also be this strong.
const CLEAR_CORRELATION: f64 = 0.25;

/// Von Neumann's test on `residuals` in the order of a predictor, and Bartels's on their ranks.
/// Both must agree: a few large residuals can fool the first, and counts near zero the second.
pub fn is_patterned(residuals: &[f64]) -> bool {
    are_neighbours_alike(residuals) && are_neighbours_alike(&ranks(residuals))
}

/// Σ(rᵢ − rᵢ₋₁)²/Σ(rᵢ − r̄)² is 2(1 − ρ), with variance 4(n − 2)/(n² − 1) for independent errors.
fn are_neighbours_alike(values: &[f64]) -> bool {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    let steps: f64 = values.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    let spread: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    let correlation = 1.0 - 0.5 * steps / spread;
    n > 2.0 && correlation > CLEAR_CORRELATION.max(SIGNIFICANT * ((n - 2.0) / (n * n - 1.0)).sqrt())
}

fn ranks(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    values.iter().map(|value| sorted.partition_point(|other| other < value) as f64).collect()
}

#[cfg(test)]
mod tests {
    use super::is_patterned;

    #[test]
    fn a_bow_is_a_pattern_and_noise_seldom_is() {
        let bow: Vec<f64> = (0..20).map(|k| (f64::from(k) - 9.5).powi(2)).collect();
        assert!(is_patterned(&bow));
        let mut random = fastrand::Rng::with_seed(1);
        let mut noise = || (0..40).map(|_| random.f64() - random.f64()).collect::<Vec<f64>>();
        assert!((0..2000).filter(|_| is_patterned(&noise())).count() <= 6);
    }
}
