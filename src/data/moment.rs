//! A cell that holds a date, a clock time or a duration.

use super::date::Day;
use super::numeral::narrowed;

pub const DAY_SECONDS: f64 = 86_400.0;
/// Hours ahead of UTC, for the abbreviations that name one zone only.
const ZONES: [(&str, f64); 16] = [
    ("Z", 0.0),
    ("UTC", 0.0),
    ("GMT", 0.0),
    ("WET", 0.0),
    ("WEST", 1.0),
    ("CET", 1.0),
    ("CEST", 2.0),
    ("EET", 2.0),
    ("EEST", 3.0),
    ("JST", 9.0),
    ("EST", -5.0),
    ("EDT", -4.0),
    ("MST", -7.0),
    ("MDT", -6.0),
    ("PST", -8.0),
    ("PDT", -7.0),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    /// `seconds` are after midnight, and in UTC if there is a zone.
    Date {
        day: Day,
        seconds: f64,
        has_zone: bool,
    },
    /// `is_short` for `12:30`, which is held as hours and minutes but may be minutes and seconds.
    Clock {
        seconds: f64,
        is_short: bool,
    },
    Duration(f64),
}

impl Moment {
    pub fn parse(text: &str) -> Option<Self> {
        if text.len() > 64 {
            return None;
        }
        let text = narrowed(text).replace(['\u{a0}', '\u{202f}'], " ");
        let stamp = match text.find(':') {
            Some(colon) => with_clock(&text, colon),
            None => Day::parse(&text).map(Self::midnight).or_else(|| compact(&text)),
        };
        stamp.or_else(|| duration(&text))
    }

    pub fn midnight(day: Day) -> Self {
        Self::Date { day, seconds: 0.0, has_zone: false }
    }
}

/// A clock time whose first colon is at `colon`, with any date and zone around it.
fn with_clock(text: &str, colon: usize) -> Option<Moment> {
    let before = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let after = text[colon..].trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
    let clock = text[before.len()..text.len() - after.len()].replace(',', ".");
    let fields: Vec<&str> = clock.trim_end_matches('.').split(':').collect();
    let sixtieths =
        |field: &str| field.parse::<f64>().ok().filter(|value| (0.0..60.0).contains(value));
    let hours = f64::from(fields.first()?.parse::<u32>().ok()?);
    let rest: f64 = match fields[1..] {
        [seconds] if seconds.contains('.') && seconds.find('.') == Some(2) => {
            let is_alone = before.is_empty() && after.is_empty();
            return is_alone.then_some(Moment::Duration(60.0 * hours + sixtieths(seconds)?));
        }
        [minutes] if minutes.len() == 2 => 60.0 * sixtieths(minutes)?,
        [minutes, seconds] if !minutes.contains('.') => {
            60.0 * sixtieths(minutes)? + sixtieths(seconds)?
        }
        _ => return None,
    };
    let (is_afternoon, after) = meridiem(after.trim_start());
    let hours = match is_afternoon {
        Some(_) if hours > 12.0 => return None,
        Some(is_afternoon) => hours % 12.0 + if is_afternoon { 12.0 } else { 0.0 },
        None => hours,
    };
    let (seconds, (ahead, after)) = (3600.0 * hours + rest, zone(after.trim_start())?);
    match (before, after, ahead) {
        ("", "", None | Some(0.0)) => {
            Some(Moment::Clock { seconds, is_short: fields.len() == 2 && is_afternoon.is_none() })
        }
        ("-" | "−", "", None) if fields.len() == 3 => Some(Moment::Duration(-seconds)),
        _ if seconds > DAY_SECONDS => None,
        _ => {
            // C's `ctime` puts the year last.
            let date = format!("{} {after}", before.strip_suffix(['T', '_']).unwrap_or(before));
            let day = Day::parse(date.trim()).or_else(|| Day::compact(date.trim()))?;
            let seconds = seconds - ahead.unwrap_or(0.0);
            Some(Moment::Date { day, seconds, has_zone: ahead.is_some() })
        }
    }
}

/// Whether `text` begins with PM or with AM, and what follows.
fn meridiem(text: &str) -> (Option<bool>, &str) {
    for (sign, is_afternoon) in [("am", false), ("a.m.", false), ("pm", true), ("p.m.", true)] {
        if let Some((head, rest)) = text.split_at_checked(sign.len())
            && head.eq_ignore_ascii_case(sign)
        {
            return (Some(is_afternoon), rest);
        }
    }
    (None, text)
}

/// The seconds ahead of UTC if `text` begins with a zone, and what follows. None if it is garbled.
fn zone(text: &str) -> Option<(Option<f64>, &str)> {
    let (word, rest) = text.split_once(' ').unwrap_or((text, ""));
    if let Some((_, hours)) = ZONES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)) {
        return Some((Some(3600.0 * hours), rest));
    }
    let offset = word.trim_start_matches("UTC").trim_start_matches("GMT");
    let Some(digits) = offset.strip_prefix(['+', '-']) else { return Some((None, text)) };
    let (hours, minutes) = match digits.split_once(':') {
        Some(fields) => fields,
        None if digits.len() == 4 => digits.split_at_checked(2)?,
        None => (digits, "0"),
    };
    let field =
        |text: &str, most: u8| text.parse().ok().filter(|value: &u8| *value <= most).map(f64::from);
    let seconds = 3600.0 * field(hours, 14)? + 60.0 * field(minutes, 59)?;
    Some((Some(if offset.starts_with('-') { -seconds } else { seconds }), rest))
}

/// As in `20210301T123000Z`.
fn compact(text: &str) -> Option<Moment> {
    let (date, time) = text.split_once(['T', '_', ' ']).filter(|(date, _)| date.len() == 8)?;
    let (hours, minutes, rest) = (time.get(..2)?, time.get(2..4)?, time.get(4..)?);
    with_clock(&format!("{date}T{hours}:{minutes}:{rest}"), date.len() + 3)
}

/// As in `PT1H30M`, `1h 30min` and `2 days 01:30:00`. Months and years have no fixed length.
fn duration(text: &str) -> Option<Moment> {
    let span: jiff::Span = text.parse().ok()?;
    let days = 7.0 * f64::from(span.get_weeks()) + f64::from(span.get_days());
    let minutes = 60.0 * (24.0 * days + f64::from(span.get_hours())) + span.get_minutes() as f64;
    let nanoseconds = 1e6 * span.get_milliseconds() as f64
        + 1e3 * span.get_microseconds() as f64
        + span.get_nanoseconds() as f64;
    let seconds = 60.0 * minutes + span.get_seconds() as f64 + nanoseconds / 1e9;
    (span.get_years() == 0 && span.get_months() == 0).then_some(Moment::Duration(seconds))
}
