//! Tells rows of totals and statistics from measurements that happen to have such a label.

use statrs::statistics::{Data, Median};

use super::account::listed;
use super::body::Body;
use super::column::Column;
use super::label::{Label, Statistic};
use crate::support::error::{Result, fail};

/// A label may recur this often at the foot, as with one `Mean` for each group.
const MOST_AT_FOOT: usize = 4;
/// With fewer rows above it, a row equals their sum too easily by chance.
const FEWEST_SUMMED: usize = 4;

/// The rows that are summaries: their numbers are the statistic that their label names, or they
/// follow such a row, or they are at the foot under a label that means nothing else.
pub fn find(body: &Body, has_labels: bool, uses_doubtful: Option<bool>) -> Result<Vec<usize>> {
    let Body { columns, lines, labels, .. } = body;
    let is_labelled = |row: &usize| labels.binary_search_by_key(row, |(row, _)| *row).is_ok();
    let has_value = |row: &usize| {
        columns.iter().any(|own| !own.values[*row].is_nan() || !own.moments.is_empty())
    };
    let plain: Vec<usize> =
        (0..lines.len()).filter(|row| !is_labelled(row) && has_value(row)).collect();
    let above = |row: usize| plain.partition_point(|other| *other < row);
    let (mut summaries, mut doubtful, mut start) = (Vec::new(), Vec::new(), 0);
    for run in labels.chunk_by(|a, b| above(a.0) == above(b.0)).filter(|_| !plain.is_empty()) {
        let (end, mut is_summary) = (above(run[0].0), false);
        // A long run is a category, and would take long to check.
        let (is_foot, is_short) = (end == plain.len(), run.len() <= MOST_AT_FOOT * 8);
        for (row, label) in run {
            let is_of = |rows: &[usize]| is_short && is_borne_out(columns, rows, *row, label);
            let is_rare = is_short
                && run.iter().filter(|(_, other)| other.key == label.key).count() <= MOST_AT_FOOT;
            // Amid the data, a row near the overall mean is most likely an ordinary one.
            is_summary |= is_of(&plain[start..end])
                || (is_foot || end == 0) && is_of(&plain)
                || is_foot && label.is_plain;
            if is_summary && is_rare {
                summaries.push(*row);
            } else if label.is_suspect || is_foot && is_rare && label.statistic == Statistic::Other
            {
                doubtful.push(*row);
            }
        }
        start = end;
    }
    // Groups have a summary each. Below the only one, there may be statistics of unknown names.
    let mut places = summaries.iter().chain(&body.summed).map(|row| above(*row));
    if let Some(place @ 1..) = places.next()
        && has_labels
        && places.all(|other| other == place)
    {
        doubtful.extend(&plain[place..]);
    }
    for end in plain.len().saturating_sub(3).max(FEWEST_SUMMED)..plain.len() {
        let (rows, row) = (&plain[..end], plain[end]);
        let varied = columns
            .iter()
            .filter(|own| (own.values[row] - own.values[rows[0]]).abs() > 0.0)
            .count();
        let is = |statistic| {
            is_borne_out(columns, rows, row, &Label { statistic, ..Label::unknown("") })
        };
        if varied > 0 && is(Statistic::Sum) || varied > 1 && is(Statistic::Mean) {
            doubtful.extend(&plain[end..]);
        }
    }
    doubtful.sort_unstable();
    doubtful.dedup();
    if uses_doubtful.is_none() && !doubtful.is_empty() {
        let lines: Vec<usize> = doubtful.iter().map(|row| lines[*row] as usize).collect();
        fail!(
            "{} could be data, or totals or statistics", listed(&lines);
            "say which: --totals use, or --totals skip; --last-line ends the table sooner"
        );
    }
    summaries.extend(doubtful.into_iter().filter(|_| uses_doubtful == Some(false)));
    summaries.sort_unstable();
    Ok(summaries)
}

/// Whether `row` holds the statistic of the `rows` that its label names. Times have no say.
fn is_borne_out(columns: &[Column], rows: &[usize], row: usize, label: &Label) -> bool {
    let mut agreements = columns.iter().filter(|own| !own.values[row].is_nan()).map(|own| {
        let values = rows.iter().map(|row| own.values[*row]).filter(|value| !value.is_nan());
        // In a column of 0s with a single 1, every further 1 is the sum.
        let is_trivial = label.statistic == Statistic::Sum
            && label.is_plain
            && values.clone().filter(|value| *value != 0.0).count() < 2;
        !is_trivial
            && of(label.statistic, values).iter().any(|exact| is_rounded(own.values[row], *exact))
    });
    match label.statistic {
        _ if rows.len() < 2 => false,
        // A row of totals often has something else under a column that makes no sense summed.
        Statistic::Sum if label.is_plain => agreements.any(|agrees| agrees),
        _ => agreements.next() == Some(true) && agreements.all(|agrees| agrees),
    }
}

/// The statistic as of a sample, and as of a population.
fn of(statistic: Statistic, values: impl Iterator<Item = f64> + Clone) -> [f64; 2] {
    let (count, sum) =
        values.clone().fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    let squares = || values.clone().map(|value| (value - sum / count).powi(2)).sum::<f64>();
    [count - 1.0, count].map(|divisor| match statistic {
        Statistic::Sum => sum,
        Statistic::Mean => sum / count,
        Statistic::Median => Data::new(Vec::from_iter(values.clone())).median(),
        Statistic::Deviation => (squares() / divisor).sqrt(),
        Statistic::StandardError => (squares() / divisor / count).sqrt(),
        Statistic::Variance => squares() / divisor,
        Statistic::Least => values.clone().fold(f64::NAN, f64::min),
        Statistic::Greatest => values.clone().fold(f64::NAN, f64::max),
        Statistic::Count => count,
        Statistic::Other => f64::NAN,
    })
}

/// Whether `shown` is `exact` rounded, to two digits or more.
fn is_rounded(shown: f64, exact: f64) -> bool {
    let decimals = shown.to_string().split_once('.').map_or(0, |(_, digits)| digits.len());
    let slack = (0.5 * 0.1f64.powi(decimals as i32)).min(0.05 * exact.abs());
    (shown - exact).abs() <= slack + 1e-12 * exact.abs()
}
