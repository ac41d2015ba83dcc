//! The ten lines of text that begin a file.

use super::tokens::{Encoding, Tokens, cut_short};
use crate::support::error::{Result, fail};
use crate::support::limits;

pub struct Header {
    /// The numbers of the first line, which a `.sol` file repeats.
    pub options: Vec<f64>,
    pub variables: usize,
    pub rows: usize,
    pub objectives: usize,
    pub defined: usize,
    /// The entries of all the segments J, and of all the segments G.
    pub nonzeros: [usize; 2],
    pub first_integer: Option<usize>,
}

fn numbers<T: std::str::FromStr>(line: &[u8]) -> Option<Vec<T>> {
    str::from_utf8(line).ok()?.split_whitespace().map(|word| word.parse().ok()).collect()
}

impl Header {
    pub fn read(tokens: &mut Tokens) -> Result<Self> {
        let form = tokens.letter().unwrap_or_default();
        let options = b"gb".contains(&form).then(|| tokens.line()).transpose()?.and_then(numbers);
        let Some(options) = options else {
            fail!("this is no .nl file: one begins with g or b, and some numbers")
        };
        let mut lines = [[0; 6]; 9];
        for (line, least) in lines.iter_mut().zip([3, 2, 2, 2, 2, 2, 2, 2, 5]) {
            let Some(given) = numbers::<u32>(tokens.line()?).filter(|own| own.len() >= least)
            else {
                fail!("this line of the header needs {least} whole numbers or more")
            };
            line.iter_mut().zip(given).for_each(|(entry, count)| *entry = count as usize);
        }
        let [sizes, nonlinear, _, in_nonlinear, functions, discrete, nonzeros, _, defined] = lines;
        let ([variables, rows, objectives, .., logical], defined) = (sizes, defined.iter().sum());
        limits::check(variables as f64, limits::VARIABLES, "variables")?;
        limits::check(rows as f64, limits::CONSTRAINTS, "constraints")?;
        if variables == 0 {
            fail!("the model has no variables");
        } else if logical > 0 {
            fail!("the model has logical constraints, which are not offered");
        } else if nonlinear[2] + nonlinear[3] > 0 {
            fail!("the model has complementarity constraints, which are not offered");
        } else if variables + rows + objectives + defined > tokens.left() {
            return Err(cut_short("it has no room for what its header counts"));
        }
        if form == b'b' {
            tokens.encoding = Encoding::Binary { is_big_endian: functions[2] == 2 };
        }
        // The integers come last in each class of variables.
        let [in_rows, in_objectives, in_both, ..] = in_nonlinear;
        let classes = [
            (in_both, discrete[2]),
            (in_rows, discrete[3]),
            (in_rows.max(in_objectives), discrete[4]),
            (variables, discrete[0] + discrete[1]),
        ];
        let first_integer = (classes.into_iter().find(|(_, count)| *count > 0))
            .map(|(end, count)| end.min(variables).saturating_sub(count));
        let nonzeros = [nonzeros[0], nonzeros[1]];
        Ok(Self { options, variables, rows, objectives, defined, nonzeros, first_integer })
    }
}
