//! A cell that holds a date, a clock time or a duration.

use jiff::fmt::strtime::BrokenDownTime;
use jiff::{Span, SpanRelativeTo, civil};

use super::date::Day;
use super::numeral::narrowed;

pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 24.0 * HOUR;

/// The abbreviations that name one zone only, with its hours ahead of UTC.
const ZONES: &str =
    "Z0 UTC0 GMT0 WET0 WEST1 CET1 CEST2 EET2 EEST3 JST9 EST-5 EDT-4 MST-7 MDT-6 PST-8 PDT-7";
const CLOCKS: [(&str, Form); 4] = [
    ("%I:%M:%S%.f %p", Form::Meridiem),
    ("%I:%M %p", Form::Meridiem),
    ("%H:%M:%S%.f", Form::Long),
    ("%H:%M", Form::Short),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Duration,
    /// `12:30`, which is held as hours and minutes but may be minutes and seconds.
    Short,
    Long,
    /// With AM or PM.
    Meridiem,
    /// With a zone, and held in UTC.
    Zoned,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub day: Option<Day>,
    /// After midnight.
    pub seconds: f64,
    pub form: Form,
}

impl Moment {
    pub fn duration(seconds: f64) -> Self {
        Self { day: None, seconds, form: Form::Duration }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let text = narrowed(Some(text).filter(|text| text.len() <= 64)?).to_uppercase();
        let text = text.replace(['\u{a0}', '\u{202f}'], " ").replace(".M.", "M").replace('−', "-");
        let stamp = match text.find(':') {
            Some(colon) => with_clock(&text, colon),
            None => {
                Day::parse(&text).map(|day| Self { day: Some(day), seconds: 0.0, form: Form::Long })
            }
        };
        stamp.or_else(|| Self::compact(&text)).or_else(|| span(&text))
    }

    /// As in `20210301`, `2021030112` and `20210301T123000Z`.
    pub fn compact(text: &str) -> Option<Self> {
        let (day, rest) = text
            .split_at_checked(8)
            .filter(|(day, _)| day.bytes().all(|own| own.is_ascii_digit()))?;
        let time = format!("{:0<6}", rest.trim_start_matches(['T', '_', ' ']).replacen(':', "", 2));
        let (hours, minutes, rest) = (time.get(..2)?, time.get(2..4)?, time.get(4..)?);
        let text = format!("{}-{}-{} {hours}:{minutes}:{rest}", &day[..4], &day[4..6], &day[6..]);
        with_clock(&text, 13)
    }
}

/// A clock time whose first colon is at `colon`, with any date and zone around it.
fn with_clock(text: &str, colon: usize) -> Option<Moment> {
    let before = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let clock = text[before.len()..].replacen(',', ".", 1);
    // Some loggers end a day at 24:00.
    let (clock, days) = clock
        .strip_prefix("24:00")
        .map_or((clock.clone(), 0.0), |rest| (format!("0:00{rest}"), DAY));
    let read = |(format, form): (&str, Form)| {
        Some((BrokenDownTime::parse_prefix(format, &clock).ok()?, form))
    };
    let ((time, length), form) = CLOCKS.into_iter().find_map(read)?;
    let seconds = days + time.to_time().ok()?.duration_since(civil::Time::midnight()).as_secs_f64();
    let after = clock
        .get(length..)
        .filter(|after| !after.starts_with([':', '.']) || *after == ".")?
        .trim_start_matches([' ', '.']);
    let (word, rest) = after.split_once(' ').unwrap_or((after, ""));
    let (seconds, form, after) =
        zone(word).map_or((seconds, form, after), |ahead| (seconds - ahead, Form::Zoned, rest));
    if before.is_empty() && after.is_empty() {
        return Some(Moment { day: None, seconds, form });
    }
    // C's `ctime` puts the year last.
    let day = Day::parse(
        format!("{} {after}", before.strip_suffix(['T', '_']).unwrap_or(before)).trim(),
    )?;
    Some(Moment { day: Some(day), seconds, form })
}

/// The seconds ahead of UTC.
fn zone(word: &str) -> Option<f64> {
    let named = ZONES.split(' ').find_map(|zone| zone.strip_prefix(word)?.parse::<f64>().ok());
    named.map(|hours| hours * HOUR).or_else(|| {
        let (sign, digits) =
            word.trim_start_matches("UTC").trim_start_matches("GMT").split_at_checked(1)?;
        let hours = digits.split(':').next()?.len();
        let offset = format!("{sign}{}{digits}", if hours == 1 { "0" } else { "" });
        let read = |format| BrokenDownTime::parse(format, &offset).ok()?.offset();
        ["%:::z", "%z"].into_iter().find_map(read).map(|own| f64::from(own.seconds()))
    })
}

/// As in `PT1H30M`, `1h 30min`, `2 days 01:30:00`, `01:30.5` and `75:00`.
fn span(text: &str) -> Option<Moment> {
    let (whole, form) = match text.split_once(':').filter(|(_, rest)| !rest.contains(':')) {
        Some((_, rest)) if rest.len() == 2 && !text.starts_with('-') => {
            (format!("{text}:00"), Form::Short)
        }
        Some((_, rest)) if rest.find(['.', ',']) == Some(2) => {
            (format!("0:{text:0>0$}", rest.len() + 3), Form::Duration)
        }
        _ if text.starts_with(['P', '-']) && text.contains('P') => (text.into(), Form::Duration),
        _ => (text.to_lowercase(), Form::Duration),
    };
    let span = whole.parse::<Span>().ok()?.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?;
    Some(Moment { day: None, seconds: span.as_secs_f64(), form })
}
