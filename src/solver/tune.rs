use crate::linalg::Vector;
pub fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}
pub fn first(size: f64, cauchy: f64, scaled: bool, n: usize) -> f64 {
    let c = if cauchy.is_finite() { cauchy } else { 0.0 };
    if scaled {
        return if size > 0.0 { knob("RS", 1.0) * size } else { c };
    }
    match knob("R0", 0.0) as i32 {
        0 => size.max(1.0) * knob("RK", 1.0),
        1 => c * knob("RK", 1.0),
        2 => (size * knob("RK", 0.1)).max(c.min(size.max(1.0))),
        3 => (n as f64).sqrt() * knob("RK", 1.0),
        _ => knob("RK", 1.0),
    }
}
pub fn rescale(earlier: &Vector, sizes: &Vector) -> Vector {
    let d = knob("DECAY", 1.0);
    earlier.zip_map(sizes, |a, b| (a * d).max(b).max(1e-300))
}
