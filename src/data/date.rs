//! Calendar dates in their usual spellings, with every reading that each allows.

use jiff::civil;
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

impl DateOrder {
    pub const ALL: [(&str, Self); 3] = [("dmy", Self::Dmy), ("mdy", Self::Mdy), ("ymd", Self::Ymd)];

    /// The order that a heading such as `Date (dd/mm/yyyy)` states.
    pub fn stated_in(heading: &str) -> Option<Self> {
        let (day, month, year) = (heading.find("dd")?, heading.find("mm")?, heading.find("yy")?);
        Some(match () {
            () if year < month => Self::Ymd,
            () if day < month => Self::Dmy,
            () => Self::Mdy,
        })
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
    is_day_first_by_custom: bool,
    /// A year of two digits is held as one from 2000 to 2099.
    lacks_century: bool,
}

impl Day {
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
        let day = match month {
            Some(month) => Self::with_month(&month.to_string(), &numbers),
            None => Self::in_figures(text, &numbers),
        };
        Some(Self { lacks_century: numbers.iter().all(|own| own.len() < 4), ..day? })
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
        let day = Self { readings, is_day_first_by_custom, lacks_century: false };
        readings.iter().any(Option::is_some).then_some(day)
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
        (2, year) => year + 2000,
        _ => return None,
    };
    let field = |text: &str| text.parse().ok().filter(|_| text.len() <= 2);
    civil::Date::new(year, field(month)?, field(day)?).ok()
}

/// Which of the days is in doubt, the doubt, and the cure.
type Doubt = (usize, String, String);

/// The dates, under the one order in which every day is one.
pub fn resolve(days: &[Day], given: Option<DateOrder>) -> Result<Vec<civil::Date>, Doubt> {
    let mut orders = Vec::from_iter(
        DateOrder::ALL.into_iter().filter(|own| given.is_none_or(|given| own.1 == given)),
    );
    for (at, day) in days.iter().enumerate() {
        let expected = orders[0].0;
        orders.retain(|(_, order)| day.readings[*order as usize].is_some());
        if orders.is_empty() {
            return Err((
                at,
                format!("is not a date in the order {expected}"),
                "write every date in one order".into(),
            ));
        }
    }
    let read = |order: DateOrder| {
        Vec::from_iter(days.iter().filter_map(|day| day.readings[order as usize]))
    };
    let (mut dates, is_day_first) = (read(orders[0].1), orders[0].1 == DateOrder::Dmy);
    for others in orders[1..].iter().map(|(_, order)| read(*order)) {
        let differs = |at: &usize| {
            dates[*at] != others[*at] && !(is_day_first && days[*at].is_day_first_by_custom)
        };
        if let Some(at) = (0..days.len()).find(differs) {
            let flags = Vec::from_iter(orders.iter().map(|(key, _)| format!("--dates {key}")))
                .join(", or ");
            return Err((
                at,
                format!("could be {} or {}", dates[at], others[at]),
                format!("give the order: {flags}"),
            ));
        }
    }
    let Some(short) = days.iter().position(|day| day.lacks_century) else { return Ok(dates) };
    // The centuries are those that bring the dates closest together: they part at the widest gap.
    let years = Vec::from_iter(BTreeSet::from_iter(dates.iter().map(|date| date.year() % 100)));
    let gap_after = |at: &usize| years.get(at + 1).unwrap_or(&(years[0] + 100)) - years[*at];
    let last = (0..years.len()).max_by_key(gap_after).unwrap_or(0);
    if (0..last).any(|at| gap_after(&at) == gap_after(&last)) {
        return Err((
            short,
            "could be in either of two centuries".into(),
            "write the years with four digits".into(),
        ));
    }
    // A year in full, or else POSIX's rule for the last one, says which centuries.
    let full =
        days.iter().zip(&dates).find(|(day, _)| !day.lacks_century).map(|(_, date)| date.year());
    let usual = years[last] + if years[last] < 69 { 2000 } else { 1900 };
    let latest = full.map_or(usual, |year| year + (years[last] - year).rem_euclid(100));
    for (_, date) in days.iter().zip(&mut dates).filter(|(day, _)| day.lacks_century) {
        *date = date
            .with()
            .year(latest - (latest - date.year()).rem_euclid(100))
            .build()
            .unwrap_or(*date);
    }
    Ok(dates)
}
