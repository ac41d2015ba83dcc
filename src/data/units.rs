//! The units and currencies that may stand beside a number. Anything else there is a typing slip.

/// The longer of two that begin alike comes first.
pub const CURRENCIES: &str =
    "US$ R$ A$ C$ HK$ NZ$ $ ＄ € £ ¥ ￥ ₹ ₩ ₽ ₺ ₪ USD EUR GBP JPY CNY CHF CAD AUD kr zł Kč 円";
const PREFIXES: [&str; 13] = ["", "f", "p", "n", "u", "µ", "μ", "m", "c", "d", "k", "M", "G"];
/// These take a prefix.
const METRIC: &str = "m g s A K mol Hz N Pa J W Wh Ah C V F Ω Ω ohm Ohm S T H L l M eV bar B Bq \
    Gy Sv Da rad cal Torr";
const OTHERS: &str = "° °C °F ℃ ℉ ºC deg degC degF dB dBm ppm ppb rpm psi atm hPa mmHg Å in ft \
    yd mi mph lb lbs oz ha px AU a.u. OD cps counts Volt Volts volt volts Amp Amps Ampere yr \
    year years month months";
const TIME: [(&str, f64); 9] = [
    ("ns", 1e-9),
    ("us µs μs", 1e-6),
    ("ms msec", 1e-3),
    ("s sec secs second seconds Second Seconds", 1.0),
    ("min mins minute minutes", 60.0),
    // Beside other units of time, this is not metres.
    ("m", 60.0),
    ("h hr hrs hour hours", 3600.0),
    ("d day days", 86_400.0),
    ("wk week weeks", 604_800.0),
];

fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

pub fn is_currency(unit: &str) -> bool {
    lists(CURRENCIES, unit)
}

/// What a number with this sign is divided by.
pub fn parts(unit: &str) -> Option<f64> {
    match unit {
        "%" | "％" => Some(100.0),
        "‰" => Some(1000.0),
        _ => None,
    }
}

pub fn seconds_in(unit: &str) -> Option<f64> {
    TIME.iter().find(|(names, _)| lists(names, unit)).map(|(_, seconds)| *seconds)
}

/// Also products, quotients and powers, such as `mg/L` and `m/s²`.
pub fn is_unit(text: &str) -> bool {
    let is_factor = |factor: &str| {
        let name = factor.trim().trim_end_matches(|c: char| c.is_numeric() || "^-⁻".contains(c));
        let is_metric =
            |prefix: &&str| name.strip_prefix(prefix).is_some_and(|base| lists(METRIC, base));
        is_currency(name)
            || parts(name).or(seconds_in(name)).is_some()
            || lists(OTHERS, name)
            || PREFIXES.iter().any(is_metric)
    };
    text.len() < 24
        && !text.contains(':')
        && !text.contains(char::is_control)
        && text.split(['/', '·', '*']).all(is_factor)
}
