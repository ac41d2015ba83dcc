//! A column of dates as days, and one of clock times or durations as seconds.

use super::column::{Column, Origin};
use super::date::{DateOrder, Day};
use super::moment::{DAY_SECONDS, Moment};
use super::skipped_lines::{SkippedLines, listed_lines};
use crate::support::error::Result;

/// Puts a number in `column.values` for each of its moments.
pub fn convert(
    column: &mut Column,
    kept: &[usize],
    origin: &Origin,
    skipped_lines: &mut SkippedLines,
) -> Result<()> {
    let is_date = |moment: &Moment| matches!(moment, Moment::Date { .. });
    let mut moments = std::mem::take(&mut column.moments);
    let is_kept = |row: &usize| kept.binary_search(row).is_ok();
    let Some(&(first, model)) = moments.iter().find(|(row, _)| is_kept(row)) else { return Ok(()) };
    if let Some((row, _)) =
        moments.iter().find(|(row, moment)| is_kept(row) && is_date(moment) != is_date(&model))
    {
        return Err(origin.mismatch(*row, first));
    }
    // A row that lacks some other value still shows where the column starts and how it is written.
    moments.retain(|(_, moment)| is_date(moment) == is_date(&model));
    let values = match is_date(&model) {
        true => days(
            &moments,
            origin.dates.or(DateOrder::stated_in(&column.heading)),
            origin,
            skipped_lines,
        )?,
        false => seconds(&moments, &column.heading, origin, skipped_lines)?,
    };
    moments.iter().zip(values).for_each(|((row, _), value)| column.values[*row] = value);
    Ok(())
}

struct Stamp {
    row: usize,
    day: Day,
    seconds: f64,
    has_zone: bool,
}

fn days(
    moments: &[(usize, Moment)],
    given: Option<DateOrder>,
    origin: &Origin,
    skipped_lines: &mut SkippedLines,
) -> Result<Vec<f64>> {
    let stamp = |&(row, moment): &(usize, Moment)| match moment {
        Moment::Date { day, seconds, has_zone } => Some(Stamp { row, day, seconds, has_zone }),
        _ => None,
    };
    let stamps: Vec<Stamp> = moments.iter().filter_map(stamp).collect();
    let Some(first) = stamps.first() else { return Ok(Vec::new()) };
    if let Some(odd) = stamps.iter().find(|stamp| stamp.has_zone != first.has_zone) {
        return Err(origin
            .mismatch(odd.row, first.row)
            .hint("give a time zone in every row, or in none"));
    }
    let order = order_of(&stamps, given, origin)?;
    let since_first = |stamp: &Stamp| {
        let midnights = stamp.day.read(order)?.duration_since(first.day.read(order)?);
        Some((midnights.as_secs_f64() + (stamp.seconds - first.seconds)) / DAY_SECONDS)
    };
    let how = match stamps.iter().any(|stamp| stamp.day.needs_order()) {
        true => format!(", read with the {}", order.phrase()),
        false => String::new(),
    };
    skipped_lines.notes.push(format!(
        "`{}` is in days since {}{how}.",
        origin.name,
        origin.text(first.row)
    ));
    stamps
        .iter()
        .map(|stamp| since_first(stamp).ok_or_else(|| origin.fault(stamp.row, "is not a date")))
        .collect()
}

/// The one order under which every cell is a date.
fn order_of(stamps: &[Stamp], given: Option<DateOrder>, origin: &Origin) -> Result<DateOrder> {
    let mut orders = given.map_or(DateOrder::ALL.to_vec(), |order| vec![order]);
    for stamp in stamps {
        let expected = orders[0];
        orders.retain(|order| stamp.day.read(*order).is_some());
        if orders.is_empty() {
            let why = if given.is_some() { "" } else { ", as those above it are" };
            return Err(origin
                .fault(stamp.row, &format!("is not a date with the {}{why}", expected.phrase())));
        }
    }
    let likeliest = orders[0];
    for stamp in stamps
        .iter()
        .filter(|stamp| !(stamp.day.is_day_first_by_custom && likeliest == DateOrder::Dmy))
    {
        let readings =
            |other: &DateOrder| Some((stamp.day.read(likeliest)?, stamp.day.read(*other)?));
        if let Some((one, other)) =
            orders.iter().filter_map(readings).find(|(one, other)| one != other)
        {
            let options: Vec<String> =
                orders.iter().map(|order| format!("--dates {}", order.key())).collect();
            let error = origin.fault(stamp.row, &format!("could be {one} or {other}"));
            return Err(error.hint(format!("give the order: {}", options.join(", or "))));
        }
    }
    Ok(likeliest)
}

/// Whether a heading says that `12:30` is minutes and seconds, or says that it is not.
fn states_minutes(heading: &str) -> Option<bool> {
    let heading = heading.to_lowercase();
    let has = |forms: &[&str]| forms.iter().any(|form| heading.contains(form));
    match has(&["h:m"]) {
        true => Some(false),
        false => has(&["m:s", "min:s"]).then_some(true),
    }
}

fn seconds(
    moments: &[(usize, Moment)],
    heading: &str,
    origin: &Origin,
    skipped_lines: &mut SkippedLines,
) -> Result<Vec<f64>> {
    let is_short = |moment: &Moment| matches!(moment, Moment::Clock { is_short: true, .. });
    let in_minutes = states_minutes(heading);
    let value = |moment: &Moment| match *moment {
        Moment::Clock { seconds, is_short: true } if in_minutes == Some(true) => seconds / 60.0,
        Moment::Clock { seconds, .. }
        | Moment::Date { seconds, .. }
        | Moment::Duration(seconds) => seconds,
    };
    let is_time_of_day =
        |moment: &Moment| matches!(moment, Moment::Clock { .. }) && value(moment) <= DAY_SECONDS;
    let is_clock =
        in_minutes != Some(true) && moments.iter().all(|(_, moment)| is_time_of_day(moment));
    let name = origin.name;
    if let Some((row, _)) =
        moments.iter().find(|(_, moment)| is_short(moment) && in_minutes.is_none())
    {
        let cure = format!(
            "call the column `{name} (hh:mm)` or `{name} (mm:ss)`, in the file or with --columns"
        );
        // A stopwatch goes from `59:30` to `1:00:00`, but no clock shows the first.
        if !is_clock {
            let error = origin.fault(*row, "could be hours and minutes, or minutes and seconds");
            return Err(error.hint(cure));
        }
        let text = origin.text(*row);
        skipped_lines.warnings.push(format!(
            "Read `{text}` in `{name}` as hours and minutes. To say which it is, {cure}."
        ));
    }
    let mut values: Vec<f64> = moments.iter().map(|(_, moment)| value(moment)).collect();
    let Some(start) = values.first().copied().filter(|_| is_clock) else {
        skipped_lines.notes.push(format!("`{name}` is a duration, in seconds."));
        return Ok(values);
    };
    skipped_lines
        .notes
        .push(format!("`{name}` is in seconds since {}.", origin.text(moments[0].0)));
    let falls: Vec<usize> =
        (1..values.len()).filter(|row| values[*row] < values[row - 1]).collect();
    // Times in no order are times of one day. Times that only ever fall by half a day are a log.
    let is_midnight = |row: &usize| values[row - 1] - values[*row] > DAY_SECONDS / 2.0;
    if falls.iter().any(is_midnight) {
        let lines: Vec<u32> = falls
            .iter()
            .filter(|row| is_midnight(row))
            .map(|row| origin.lines[moments[*row].0])
            .collect();
        let is_log = lines.len() == falls.len();
        let reading = if is_log {
            "are taken to pass midnight"
        } else {
            "fall by over half a day, yet are taken as times of one day"
        };
        skipped_lines
            .warnings
            .push(format!("The times in `{name}` {reading} ({}).", listed_lines(&lines)));
        for (row, value) in values.iter_mut().enumerate().filter(|_| is_log) {
            *value += DAY_SECONDS * falls.partition_point(|fall| *fall <= row) as f64;
        }
    }
    Ok(values.into_iter().map(|value| value - start).collect())
}
