//! An axis: its range and its ticks.

use crate::support::number::rounded;

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub is_log: bool,
    /// For a logarithmic axis, these are logarithms.
    range: [f64; 2],
}

impl Axis {
    pub fn new(label: &str, range: [f64; 2]) -> Self {
        Self { label: label.into(), is_log: false, range }
    }

    /// Takes in the `values` that can be drawn, with a margin.
    pub fn around(label: &str, is_log: bool, values: impl Iterator<Item = f64>) -> Self {
        let drawn = values
            .map(|value| if is_log { value.log10() } else { value })
            .filter(|value| value.abs() < 1e300);
        let [low, high] = drawn.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
            [low.min(value), high.max(value)]
        });
        let (low, high) = if low <= high { (low, high) } else { (0.0, 1.0) };
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            span if span > 1e-13 * size && span > 1e-290 => 0.04 * span,
            _ if size > 1e-290 => 0.1 * size,
            _ => 1.0,
        };
        Self { label: label.into(), is_log, range: [low - margin, high + margin] }
    }

    pub fn widen(&mut self, [low, high]: [f64; 2]) {
        self.range = [self.range[0].min(low), self.range[1].max(high)];
    }

    pub fn ends(&self) -> [f64; 2] {
        self.range
    }

    /// Where a value lies, from 0 to 1.
    pub fn place(&self, value: f64) -> f64 {
        let [low, high] = self.range;
        (if self.is_log { value.log10() } else { value } - low) / (high - low)
    }

    /// At most about `count` round values, as (place, text).
    pub fn ticks(&self, count: usize) -> Vec<(f64, String)> {
        let [low, high] = self.range;
        let values: Vec<f64> = match self.is_log {
            true if high - low >= 2.5 => round_values(low, high, count, 1.0)
                .into_iter()
                .map(|power| 10f64.powf(power))
                .collect(),
            true if high - low >= 0.7 => {
                let decades =
                    (low.floor() as i32..=high.ceil() as i32).map(|power| 10f64.powi(power));
                decades.flat_map(|decade| [decade, 2.0 * decade, 5.0 * decade]).collect()
            }
            true => round_values(10f64.powf(low), 10f64.powf(high), count, 0.0),
            false => round_values(low, high, count, 0.0),
        };
        values
            .into_iter()
            .map(|value| (self.place(value), label(value)))
            .filter(|(place, _)| (0.0..=1.0).contains(place))
            .collect()
    }
}

/// The shorter of a value's plain and scientific forms.
fn label(value: f64) -> String {
    let plain = rounded(value, 14);
    let scientific = format!("{:e}", plain.parse().unwrap_or(value));
    if (plain.len() > 6 || value != 0.0 && value.abs() < 2e-4) && scientific.len() < plain.len() {
        scientific
    } else {
        plain
    }
}

/// Multiples of 1, 2 or 5 times a power of ten, at least `least` apart.
fn round_values(low: f64, high: f64, count: usize, least: f64) -> Vec<f64> {
    let rough = ((high - low) / count.max(2) as f64).max(least);
    let power = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * power)
        .find(|step| *step >= rough)
        .unwrap_or(10.0 * power);
    let first = (low / step).ceil();
    (0..=count + 1).map(|k| (first + k as f64) * step).collect()
}
