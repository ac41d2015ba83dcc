//! Dates as days, and clock times and durations as seconds. Columns of one kind share their origin.

use super::account::Account;
use super::column::{Column, Origin};
use super::date::{self, DateOrder, Day};
use super::layout::Times;
use super::moment::{DAY, Form, HOUR, Moment};
use crate::support::error::{Error, Result};

/// A column with one of these in its heading counts from 00:00:00.
const ELAPSED: [&str; 6] = ["elapsed", "duration", "dauer", "durée", "duración", "durata"];
/// Times that begin before this hour are as likely to have elapsed as to be of the night.
const DAWN: f64 = 6.0 * HOUR;

/// Puts a number among the values for each moment.
pub fn convert(columns: &mut [Column], origin: &Origin, account: &mut Account) -> Result<()> {
    let mut timed: Vec<&mut Column> =
        columns.iter_mut().filter(|own| !own.moments.is_empty()).collect();
    timed.sort_by_key(|own| own.place);
    for column in &timed {
        let kind = |own: &Moment| own.day.map(|_| own.form == Form::Zoned);
        let (first, model) = column.moments[0];
        if let Some((row, _)) = column.moments.iter().find(|(_, own)| kind(own) != kind(&model)) {
            return Err(origin
                .mismatch(column, *row, first)
                .hint("write the column in one way, with a time zone in every row or in none"));
        }
    }
    let (mut dates, times): (Vec<_>, Vec<_>) =
        timed.into_iter().partition(|own| own.moments[0].1.day.is_some());
    days(&mut dates, origin, account)?;
    let mut clocks = Vec::new();
    for column in times {
        let has = |forms: &[&str]| forms.iter().any(|form| column.heading.contains(form));
        let stated = (has(&["m:s", "min:s"]) && !has(&["h:m"])).then_some(Times::Minutes);
        let times = origin.layout.times.or(stated).or(has(&ELAPSED).then_some(Times::Elapsed));
        let is_long = |(_, own): &(usize, Moment)| own.form == Form::Duration || own.seconds > DAY;
        let is_duration =
            times.is_some_and(|own| own != Times::Clock) || column.moments.iter().any(is_long);
        if is_duration {
            check_short(column, origin, stated)?;
            account.notes.push(format!("`{}` is a duration, in seconds.", column.name));
        }
        for (row, own) in &column.moments {
            column.values[*row] = own.seconds
                / if own.form == Form::Short && times == Some(Times::Minutes) { 60.0 } else { 1.0 };
        }
        clocks.extend((!is_duration).then_some(column));
    }
    for column in dates.iter().chain(clocks.iter().filter(|_| !dates.is_empty())) {
        let days = |row: usize| {
            dates[0].values[row] * DAY
                + if column.moments[0].1.day.is_none() { column.values[row] } else { 0.0 }
        };
        let falls = falls(column, days);
        let is_noon = |(_, fall): &(usize, f64)| (6.0 * HOUR..12.0 * HOUR).contains(fall);
        if let Some((row, _)) = falls.first().filter(|_| {
            has_twelve_hours(column) && falls.iter().all(is_noon) && origin.layout.times.is_none()
        }) {
            let error =
                origin.fault(column, *row, "goes back, as a 12-hour clock without AM and PM does");
            return Err(error.hint("add AM and PM, or give --times clock if these are of 24 hours"));
        }
    }
    if clocks.is_empty() {
        Ok(())
    } else {
        seconds(&mut clocks, !dates.is_empty(), origin, account)
    }
}

fn days(columns: &mut [&mut Column], origin: &Origin, account: &mut Account) -> Result<()> {
    let of = |column: &Column| {
        Vec::from_iter(column.moments.iter().filter_map(|(row, own)| Some((*row, own.day?))))
    };
    let cells: Vec<(&Column, usize, Day)> = columns
        .iter()
        .flat_map(|own| of(own).into_iter().map(|(row, day)| (&**own, row, day)))
        .collect();
    let Some(&(leader, first, _)) = cells.first() else { return Ok(()) };
    let given = origin
        .layout
        .dates
        .flatten()
        .or(columns.iter().find_map(|own| DateOrder::stated_in(&own.heading)));
    let days: Vec<Day> = cells.iter().map(|own| own.2).collect();
    let dates = date::resolve(&days, given)
        .map_err(|(at, doubt, hint)| origin.fault(cells[at].0, cells[at].1, &doubt).hint(hint))?;
    let (since, start) = (origin.text(leader, first), leader.moments[0].1.seconds);
    let mut each = dates.iter();
    for column in columns {
        for ((row, own), date) in column.moments.iter().zip(&mut each) {
            column.values[*row] =
                (date.duration_since(dates[0]).as_secs_f64() + (own.seconds - start)) / DAY;
        }
        let iso = if since.contains(&dates[0].to_string()) {
            String::new()
        } else {
            format!(" ({})", dates[0])
        };
        account.notes.push(format!("`{}` is in days since {since}{iso}.", column.name));
    }
    Ok(())
}

/// The rows at which the `time` of a column goes back, and by how much.
fn falls(column: &Column, time: impl Fn(usize) -> f64) -> Vec<(usize, f64)> {
    let steps =
        column.moments.windows(2).map(|pair| (pair[1].0, time(pair[0].0) - time(pair[1].0)));
    steps.filter(|(_, fall)| *fall > 0.0).collect()
}

fn has_twelve_hours(column: &Column) -> bool {
    let could_be = |own: &Moment| {
        matches!(own.form, Form::Short | Form::Long) && (HOUR..13.0 * HOUR).contains(&own.seconds)
    };
    column.moments.iter().all(|(_, own)| could_be(own))
}

/// Refuses a `12:30` that has elapsed, unless something says what its fields are.
fn check_short(column: &Column, origin: &Origin, stated: Option<Times>) -> Result<()> {
    let is_open = origin.layout.times.or(stated).is_none() && !column.heading.contains("h:m");
    let short = column.moments.iter().find(|(_, own)| is_open && own.form == Form::Short);
    short.map_or(Ok(()), |(row, _)| {
        let error =
            origin.fault(column, *row, "could be hours and minutes, or minutes and seconds");
        Err(error.hint("say which: --times elapsed, or --times mm:ss"))
    })
}

/// Times that could be of the day. With `has_dates`, those say when a new day begins.
fn seconds(
    columns: &mut [&mut Column],
    has_dates: bool,
    origin: &Origin,
    account: &mut Account,
) -> Result<()> {
    let is_clock = origin.layout.times == Some(Times::Clock);
    let doubt = |column: &Column, row: usize, doubt: &str| -> Error {
        origin.fault(column, row, doubt).hint("give --times clock for a clock that runs on, or --times elapsed for the time since 00:00:00")
    };
    // A clock has come round if it only ever goes back by over half its period.
    let period =
        if columns.iter().all(|own| has_twelve_hours(own)) && !has_dates { DAY / 2.0 } else { DAY };
    let (raw, (first, model)) = (columns[0].values.clone(), columns[0].moments[0]);
    let mut turns = falls(columns[0], |row| raw[row]);
    if has_dates || turns.iter().any(|(_, fall)| *fall <= period / 2.0) {
        turns.clear();
    }
    for column in columns.iter_mut() {
        let is_past_turn = |row: usize, own: &Moment| {
            raw[row] - own.seconds >= period / 2.0 && (period == DAY || !turns.is_empty())
        };
        if !is_clock && column.moments.iter().all(|(row, own)| is_past_turn(*row, own)) {
            return Err(doubt(
                column,
                column.moments[0].0,
                "could be of the same day as the time before it, or of the next",
            ));
        }
        for (row, own) in &column.moments {
            let count = turns.partition_point(|(turn, _)| turn <= row)
                + usize::from(is_past_turn(*row, own));
            column.values[*row] += period * count as f64;
        }
    }
    let (leader, start) = (&*columns[0], model.seconds);
    let steps =
        leader.moments.windows(2).map(|pair| leader.values[pair[1].0] - leader.values[pair[0].0]);
    let (least, most) = leader
        .numbers()
        .fold((start, start), |(least, most), (_, own)| (least.min(own), most.max(own)));
    let is_of_day = is_clock || model.form == Form::Meridiem || model.form == Form::Zoned;
    // Elapsed times begin within a step of their zero. Times in no order have no first value.
    let keeps_zero =
        !is_of_day && (start < HOUR || least < start || start <= steps.fold(0.0, f64::max));
    let is_of_day =
        is_of_day || has_dates || !turns.is_empty() || most >= 23.0 * HOUR || least >= DAWN;
    if let Some((row, _)) = turns.first().filter(|_| !is_clock && most - least >= period) {
        return Err(doubt(leader, *row, "could be on the next day, or begin another series"));
    } else if !is_of_day && !keeps_zero {
        return Err(doubt(leader, first, "could be a time of day, or the time that has elapsed"));
    }
    let since = if keeps_zero { "00:00:00".into() } else { origin.text(leader, first) };
    let turn = turns.first().map_or(String::new(), |(row, _)| {
        format!("; the clock comes round on line {}", origin.lines[*row])
    });
    for column in columns {
        (!is_of_day).then(|| check_short(column, origin, None)).transpose()?;
        column.values.iter_mut().filter(|_| !keeps_zero).for_each(|value| *value -= start);
        account.notes.push(format!("`{}` is in seconds since {since}{turn}.", column.name));
    }
    Ok(())
}
