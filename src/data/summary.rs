//! Tells rows of totals and statistics from measurements that happen to have such a label.
//!
//! A labelled row is a summary if its numbers are that statistic of the other rows, if it follows
//! a summary, or if it is at the foot under a label that means nothing else. A label that recurs
//! without its numbers bearing it out is a category.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use super::column::Column;
use super::label::{Label, Statistic};
use super::skipped_lines::{Reason, SkippedLines, listed_lines};

/// A label may recur this often at the foot, as with one `Mean` for each group.
const MOST_AT_FOOT: usize = 4;
/// With fewer rows above it, a row equals their sum too easily by chance.
const FEWEST_SUMMED: usize = 4;

/// Takes the summaries out of the `kept` rows. `labels` are in the order of their rows.
pub fn remove(
    kept: &mut Vec<usize>,
    labels: &[(usize, Label)],
    columns: &[Column],
    lines: &[u32],
    skipped_lines: &mut SkippedLines,
) {
    if !labels.is_empty() {
        let is_labelled = |row: &usize| labels.binary_search_by_key(row, |(row, _)| *row).is_ok();
        let plain: Vec<usize> = kept.iter().copied().filter(|row| !is_labelled(row)).collect();
        let (mut summaries, mut suspects) = (Vec::new(), Vec::new());
        for ((row, label), is_summary) in labels.iter().zip(judge(labels, &plain, columns)) {
            if is_summary {
                summaries.push(*row);
                skipped_lines.enter(Reason::Summary, lines[*row] as usize);
            } else if label.is_suspect && !plain.is_empty() {
                suspects.push(lines[*row]);
            }
        }
        kept.retain(|row| summaries.binary_search(row).is_err());
        // Groups have a summary each. Below the only one, there may be statistics of unknown names.
        if let (Some(first), Some(last)) = (summaries.first(), summaries.last()) {
            let (above, below) = kept.split_at(kept.partition_point(|row| row < first));
            if !above.is_empty() && below.first().is_some_and(|row| row > last) {
                let below: Vec<u32> = below.iter().map(|row| lines[*row]).collect();
                skipped_lines.warnings.push(format!(
                    "Used {} as data, below the totals or statistics. --last-line {} ends the table above them.",
                    listed_lines(&below),
                    lines[*first] - 1
                ));
            }
        }
        if !suspects.is_empty() {
            skipped_lines.warnings.push(format!(
                "Used {} as data: the label suggests a total or a mean, but the numbers do not.",
                listed_lines(&suspects)
            ));
        }
    }
    if let Some((last, above)) = kept.split_last().filter(|(_, above)| above.len() >= FEWEST_SUMMED)
    {
        let is_sum = |column: &Column| {
            let (value, sum) =
                (column.values[*last], above.iter().map(|row| column.values[*row]).sum::<f64>());
            value != 0.0 && (value - sum).abs() <= 1e-9 * sum.abs()
        };
        if !columns.is_empty() && columns.iter().all(is_sum) {
            skipped_lines.warnings.push(format!(
                "Used line {} as data, though it equals the sum of the rows above. --last-line {} leaves it out.",
                lines[*last],
                lines[*last] - 1
            ));
        }
    }
}

#[derive(Default)]
struct Tally {
    all: usize,
    borne_out: usize,
    at_foot: usize,
}

/// For each label, whether its row is a summary of the `plain` rows.
fn judge(labels: &[(usize, Label)], plain: &[usize], columns: &[Column]) -> Vec<bool> {
    let whole = Block::new(plain, columns);
    let plain_above = |row: usize| plain.partition_point(|other| *other < row);
    let (mut verdicts, mut tallies, mut start) =
        (Vec::new(), FxHashMap::<u64, Tally>::default(), 0);
    for run in labels.chunk_by(|a, b| plain_above(a.0) == plain_above(b.0)) {
        let end = plain_above(run[0].0);
        let (group, is_foot) =
            (Block::new(&plain[start..end], columns), end == plain.len() && end > 0);
        let (mut is_borne_out, mut is_summary) = (false, false);
        for (row, label) in run {
            // Amid the data, a row near the overall mean is most likely an ordinary one.
            is_borne_out |=
                group.has(*row, label) || (is_foot || end == 0) && whole.has(*row, label);
            is_summary |= is_borne_out || is_foot && label.is_plain;
            let tally = tallies.entry(label.key).or_default();
            tally.all += 1;
            tally.borne_out += usize::from(is_borne_out && run.len() <= 4 * MOST_AT_FOOT);
            tally.at_foot += usize::from(is_foot);
            verdicts.push(is_summary);
        }
        start = end;
    }
    let is_category = |label: &Label| {
        tallies.get(&label.key).is_some_and(|tally| {
            let is_only_at_foot = tally.at_foot == tally.all && tally.all <= MOST_AT_FOOT;
            tally.all > 1 && 2 * tally.borne_out <= tally.all && !is_only_at_foot
        })
    };
    labels
        .iter()
        .zip(verdicts)
        .map(|((_, label), is_summary)| is_summary && !is_category(label))
        .collect()
}

/// Some rows, whose statistics are worked out when first needed.
struct Block<'a> {
    rows: &'a [usize],
    columns: &'a [Column],
    figures: OnceCell<Vec<Figures>>,
}

impl<'a> Block<'a> {
    fn new(rows: &'a [usize], columns: &'a [Column]) -> Self {
        Self { rows, columns, figures: OnceCell::new() }
    }

    /// Whether `row` holds the statistic that its label names. Columns of times have no say.
    fn has(&self, row: usize, label: &Label) -> bool {
        if self.rows.len() < 2 {
            return false;
        }
        let of = |column: &Column| {
            Figures::new(self.rows.iter().map(|row| column.values[*row]).collect())
        };
        let figures = self.figures.get_or_init(|| self.columns.iter().map(of).collect());
        let numbers = self
            .columns
            .iter()
            .map(|column| column.values[row])
            .zip(figures)
            .filter(|(value, _)| !value.is_nan());
        let agreements: Vec<bool> = numbers
            .map(|(value, figures)| {
                figures.candidates(label.statistic).iter().any(|exact| is_rounded(value, *exact))
            })
            .collect();
        match label.statistic {
            // A row of totals often has something else under a column that makes no sense summed.
            Statistic::Sum if label.is_plain => agreements.contains(&true),
            _ => !agreements.is_empty() && !agreements.contains(&false),
        }
    }
}

struct Figures {
    /// In rising order, and not empty.
    values: Vec<f64>,
    sum: f64,
    /// About the mean.
    squares: f64,
}

impl Figures {
    fn new(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        let sum: f64 = values.iter().sum();
        let squares = values.iter().map(|value| (value - sum / values.len() as f64).powi(2)).sum();
        Self { values, sum, squares }
    }

    /// The statistic as of a sample, and as of a population.
    fn candidates(&self, statistic: Statistic) -> [f64; 2] {
        let (values, last) = (&self.values, self.values.len() - 1);
        let count = values.len() as f64;
        [count - 1.0, count].map(|divisor| match statistic {
            Statistic::Sum => self.sum,
            Statistic::Mean => self.sum / count,
            Statistic::Median => values[last / 2].midpoint(values[last.div_ceil(2)]),
            Statistic::Deviation => (self.squares / divisor).sqrt(),
            Statistic::StandardError => (self.squares / divisor / count).sqrt(),
            Statistic::Variance => self.squares / divisor,
            Statistic::Least => values[0],
            Statistic::Greatest => values[last],
            Statistic::Count => count,
            Statistic::Other => f64::NAN,
        })
    }
}

/// Whether `shown` is `exact` rounded, to two digits or more.
fn is_rounded(shown: f64, exact: f64) -> bool {
    let decimals = shown.to_string().split_once('.').map_or(0, |(_, digits)| digits.len());
    let slack = (0.5 * 0.1f64.powi(decimals as i32)).min(0.05 * exact.abs());
    (shown - exact).abs() <= slack + 1e-12 * exact.abs()
}
