//! The words that head a row of totals or statistics.

use std::hash::BuildHasher;
use std::sync::LazyLock;

use rustc_hash::{FxBuildHasher, FxHashMap};

#[derive(Clone, Copy, PartialEq)]
pub enum Statistic {
    Sum,
    Mean,
    Median,
    Deviation,
    StandardError,
    Variance,
    Least,
    Greatest,
    Count,
    /// One that is not worked out to check a row.
    Other,
}

/// For each statistic, the words that mean nothing else, and those that are also names, codes or
/// units. They are in lower case, without spaces and full stops.
const WORDS: [(Statistic, &str, &str); 10] = [
    (
        Statistic::Sum,
        "total totals subtotal grandtotal sum sums summe gesamt insgesamt zwischensumme somme \
         totaux suma soma somma totale totaal totalt summa razem celkem итого всего сумма 合計 合计 \
         总计 總計 小計 小计 합계 σ ∑",
        "tot all overall",
    ),
    (
        Statistic::Mean,
        "mean means average averages avg mittelwert durchschnitt moyenne média promedio gemiddelde \
         medelvärde średnia среднее 平均 平均値 平均值 평균",
        "ave av media mittel mw",
    ),
    (Statistic::Median, "median médiane mediana mediaan 中央値", ""),
    (
        Statistic::Deviation,
        "stdev stddev standarddeviation stddeviation stabw standardabweichung écarttype \
         desviaciónestándar desviopadrão 標準偏差 标准差",
        "sd std",
    ),
    (Statistic::StandardError, "stderr stderror standarderror", "se sem"),
    (Statistic::Variance, "variance varianz varianza", "var"),
    (Statistic::Least, "minimum", "min"),
    (Statistic::Greatest, "maximum", "max"),
    (Statistic::Count, "", "n count anzahl"),
    (
        Statistic::Other,
        "",
        "cv rsd range iqr ci q1 q3 r2 r² slope intercept mode skew skewness kurtosis lower upper \
         confidence interval limit quartile percentile",
    ),
];

#[derive(Clone, Copy)]
pub struct Label {
    pub statistic: Statistic,
    /// Whether the words alone mark the row as no measurement.
    pub is_plain: bool,
    /// Whether a reader would suspect so, as of `Total A`.
    pub is_suspect: bool,
    /// The same for labels that are spelt the same.
    pub key: u64,
}

impl Label {
    pub fn of(cell: &str) -> Option<Self> {
        static KNOWN: LazyLock<FxHashMap<&str, (Statistic, bool)>> = LazyLock::new(|| {
            let meanings =
                |&(statistic, plain, doubtful): &(Statistic, &'static str, &'static str)| {
                    let plain = plain.split_whitespace().map(move |word| (word, (statistic, true)));
                    plain.chain(
                        doubtful.split_whitespace().map(move |word| (word, (statistic, false))),
                    )
                };
            WORDS.iter().flat_map(meanings).collect()
        });
        let cell = cell.trim_ascii();
        // Most cells are numbers or codes such as `run12`, and there may be millions.
        let is_code = cell.len() > 2
            && cell.ends_with(|c: char| c.is_ascii_digit())
            && !cell.contains([' ', '^']);
        if cell.len() > 48 || is_code || !cell.contains(|c: char| c.is_alphabetic() || c == '∑') {
            return None;
        }
        let text = cell.split(['(', '[']).next().unwrap_or(cell).to_lowercase();
        let words = || {
            text.split(|c: char| !c.is_alphanumeric() && c != '∑').filter(|word| !word.is_empty())
        };
        let label = |(statistic, is_plain), is_suspect| Self {
            statistic,
            is_plain,
            is_suspect,
            key: FxBuildHasher.hash_one(cell),
        };
        if let Some(&meaning) = KNOWN.get(words().collect::<String>().as_str()) {
            return Some(label(meaning, meaning.1));
        }
        let mut meanings = words().filter_map(|word| KNOWN.get(word));
        if let Some(&(statistic, _)) = meanings.find(|(_, is_plain)| *is_plain) {
            return Some(label((statistic, false), true));
        }
        // As in `Lower 95% CI`.
        let is_term = |word: &str| KNOWN.contains_key(word) || text.contains(&format!("{word}%"));
        (words().count() > 1 && words().all(is_term))
            .then(|| label((Statistic::Other, false), false))
    }

    /// For a row that is suspect for some reason other than its words.
    pub fn unknown(cell: &str) -> Self {
        Self {
            statistic: Statistic::Other,
            is_plain: true,
            is_suspect: true,
            key: FxBuildHasher.hash_one(cell),
        }
    }
}
