//! Calendar dates in their usual spellings, with every reading that each allows.

use jiff::civil;

use crate::support::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

impl DateOrder {
    pub const ALL: [Self; 3] = [Self::Dmy, Self::Mdy, Self::Ymd];
    const KEYS: [&str; 3] = ["dmy", "mdy", "ymd"];

    pub fn named(text: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|order| order.key().eq_ignore_ascii_case(text));
        found.ok_or_else(|| Error::unknown("order", text, &Self::KEYS))
    }

    /// The order that a heading such as `Date (dd/mm/yyyy)` states.
    pub fn stated_in(heading: &str) -> Option<Self> {
        let heading = heading.to_lowercase();
        let (day, month, year) = (heading.find("dd")?, heading.find("mm")?, heading.find("yy")?);
        Some(match () {
            () if year < month => Self::Ymd,
            () if day < month => Self::Dmy,
            () => Self::Mdy,
        })
    }

    pub fn key(self) -> &'static str {
        Self::KEYS[self as usize]
    }

    pub fn phrase(self) -> &'static str {
        ["day first", "month first", "year first"][self as usize]
    }
}

/// In English, German, French, Spanish, Portuguese, Italian and Dutch.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero janeiro gennaio januari",
    "february februar février fevrier febrero fevereiro febbraio februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august août aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dezembro dicembre",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const FILLERS: [&str; 14] =
    ["st", "nd", "rd", "th", "er", "of", "de", "at", "年", "月", "日", "년", "월", "일"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Day {
    /// By [`DateOrder`]. A spelling that has one reading has it under every order.
    readings: [Option<civil::Date>; 3],
    /// As in `01.03.2021` and `1-Mar-21`, which by custom have the day first.
    pub is_day_first_by_custom: bool,
}

impl Day {
    pub fn read(&self, order: DateOrder) -> Option<civil::Date> {
        self.readings[order as usize]
    }

    /// Whether the order of the fields matters.
    pub fn needs_order(&self) -> bool {
        self.readings.iter().any(|reading| *reading != self.readings[0])
    }

    /// Eight digits, as in `20210301`.
    pub fn compact(text: &str) -> Option<Self> {
        let is_digits = text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_digit());
        is_digits.then(|| Self::certain(date(&text[..4], &text[4..6], &text[6..])))?
    }

    pub fn parse(text: &str) -> Option<Self> {
        if !text.chars().all(|c| c.is_alphanumeric() || " -/.,".contains(c)) {
            return None;
        }
        let runs = |belongs: fn(char) -> bool| {
            text.split(move |c| !belongs(c)).filter(|run| !run.is_empty())
        };
        let numbers: Vec<&str> = runs(|c| c.is_ascii_digit()).collect();
        let mut month = None;
        for word in runs(char::is_alphabetic).map(str::to_lowercase) {
            let is_filler = FILLERS.contains(&word.as_str()) || abbreviates(&word, WEEKDAYS);
            if !is_filler && month.replace(month_called(&word)?).is_some() {
                return None;
            }
        }
        match month {
            Some(month) => Self::with_month(&month.to_string(), &numbers),
            None => Self::in_figures(text, &numbers),
        }
    }

    fn with_month(month: &str, numbers: &[&str]) -> Option<Self> {
        match *numbers {
            [year] if year.len() == 4 => Self::certain(date(year, month, "1")),
            [year, day] | [day, year] if year.len() == 4 => Self::certain(date(year, month, day)),
            [first, last] => {
                let usual = date(last, month, first);
                Self::new([usual, usual, date(first, month, last)], true)
            }
            _ => None,
        }
    }

    fn in_figures(text: &str, numbers: &[&str]) -> Option<Self> {
        let parted_by =
            |sign: char| text.trim_end_matches('.').matches(sign).count() + 1 == numbers.len();
        let is_parted = parted_by('-') || parted_by('/') || text.contains(['年', '년']);
        match *numbers {
            [year, month] | [month, year] if is_parted && year.len() == 4 => {
                Self::certain(date(year, month, "1"))
            }
            [a, b, c] if is_parted || parted_by('.') => match a.len() {
                4 => Self::certain(date(a, b, c)),
                _ => Self::new([date(c, b, a), date(c, a, b), date(a, b, c)], parted_by('.')),
            },
            _ => None,
        }
    }

    fn certain(date: Option<civil::Date>) -> Option<Self> {
        Self::new([date; 3], false)
    }

    fn new(readings: [Option<civil::Date>; 3], is_day_first_by_custom: bool) -> Option<Self> {
        readings.iter().any(Option::is_some).then_some(Self { readings, is_day_first_by_custom })
    }
}

fn abbreviates(word: &str, names: &str) -> bool {
    word.chars().count() >= 3 && names.split(' ').any(|name| name.starts_with(word))
}

fn month_called(word: &str) -> Option<usize> {
    let mut found = (1..).zip(MONTHS).filter(|(_, names)| abbreviates(word, names));
    let (number, _) = found.next()?;
    found.next().is_none().then_some(number)
}

fn date(year: &str, month: &str, day: &str) -> Option<civil::Date> {
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (4, year @ 1000..3000) => year,
        // POSIX's rule for a year of two digits.
        (2, year) => year + if year < 69 { 2000 } else { 1900 },
        _ => return None,
    };
    let field = |text: &str| text.parse().ok().filter(|_| text.len() <= 2);
    civil::Date::new(year, field(month)?, field(day)?).ok()
}
