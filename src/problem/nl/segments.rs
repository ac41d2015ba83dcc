//! The segments after the header, which may come in any order.

use super::expression::Expressions;
use super::header::Header;
use super::tokens::{Tokens, cut_short};
use crate::formula::Id;
use crate::support::error::{Result, fail};

const ORDERED_SETS: [&str; 4] = ["sos", "sosno", "sosref", "ref"];

/// A constraint's body or an objective.
#[derive(Clone, Copy, Default)]
pub struct Body {
    pub nonlinear: Option<Id>,
    pub linear: Option<Id>,
    pub is_maximised: bool,
}

#[derive(Default)]
pub struct Segments {
    pub rows: Vec<Body>,
    pub objectives: Vec<Body>,
    pub ranges: Vec<[f64; 2]>,
    pub bounds: Vec<[f64; 2]>,
    pub start: Vec<Option<f64>>,
    nonzeros: [usize; 2],
}

fn ends(tokens: &mut Tokens) -> Result<[f64; 2]> {
    Ok(match tokens.letter()? {
        b'0' => [tokens.real()?, tokens.real()?],
        b'1' => [f64::NEG_INFINITY, tokens.real()?],
        b'2' => [tokens.real()?, f64::INFINITY],
        b'3' => [f64::NEG_INFINITY, f64::INFINITY],
        b'4' => [tokens.finite()?; 2],
        b'5' => fail!("the model has complementarity constraints, which are not offered"),
        other => fail!("`{}` is no kind of bound", other.escape_ascii()),
    })
}

fn set_once(slot: &mut Option<Id>, id: Id) -> Result<()> {
    if slot.replace(id).is_some() {
        fail!("a segment is given twice");
    }
    Ok(())
}

impl Segments {
    pub fn read(header: &Header, source: &mut Expressions) -> Result<Self> {
        let mut all = Self {
            rows: vec![Body::default(); header.rows],
            objectives: vec![Body::default(); header.objectives],
            start: vec![None; header.variables],
            ..Self::default()
        };
        while !source.tokens.is_at_end() {
            all.read_one(header, source)?;
        }
        let lacks = [
            (all.rows.iter().any(|own| own.nonlinear.is_none()), "a constraint"),
            (all.objectives.iter().any(|own| own.nonlinear.is_none()), "an objective"),
            (all.ranges.len() < header.rows, "the constraints' limits"),
            (all.bounds.is_empty(), "the bounds"),
            (all.nonzeros[0] < header.nonzeros[0], "linear terms of the constraints"),
            (all.nonzeros[1] < header.nonzeros[1], "linear terms of the objective"),
        ];
        match lacks.into_iter().find(|(is_lacking, _)| *is_lacking) {
            Some((_, what)) => Err(cut_short(&format!("it lacks {what}"))),
            None => Ok(all),
        }
    }

    fn read_one(&mut self, header: &Header, source: &mut Expressions) -> Result<()> {
        let (tokens, zero) = (&mut source.tokens, source.graph.number(0.0));
        let letter = tokens.letter()?;
        match letter {
            b'C' | b'J' | b'O' | b'G' => {
                let body = match letter {
                    b'C' | b'J' => &mut self.rows[tokens.index(header.rows, "constraint")?],
                    _ => &mut self.objectives[tokens.index(header.objectives, "objective")?],
                };
                if letter == b'O' {
                    body.is_maximised = tokens.integer()? != 0;
                }
                if b"CO".contains(&letter) {
                    return set_once(&mut body.nonlinear, source.read(0)?);
                }
                let count = tokens.count()?;
                self.nonzeros[usize::from(letter == b'G')] += count;
                set_once(&mut body.linear, source.linear(count, zero)?)?;
            }
            b'V' => {
                let number = tokens.index(source.operands.len(), "defined variable")?;
                let (count, _used_in) = (tokens.count()?, tokens.integer()?);
                let (linear, nonlinear) = (source.linear(count, zero)?, source.read(0)?);
                set_once(&mut source.operands[number], source.graph.add(nonlinear, linear))?;
            }
            b'r' => self.ranges = (0..header.rows).map(|_| ends(tokens)).collect::<Result<_>>()?,
            b'b' => {
                self.bounds = (0..header.variables).map(|_| ends(tokens)).collect::<Result<_>>()?;
            }
            b'x' => {
                for _ in 0..tokens.count()? {
                    let variable = tokens.index(header.variables, "variable")?;
                    self.start[variable] = Some(tokens.finite()?);
                }
            }
            // First multipliers, and the lengths of the Jacobian's columns, are not needed.
            b'd' => (0..tokens.count()?)
                .try_for_each(|_| tokens.integer().and(tokens.real().map(drop)))?,
            b'k' => (0..tokens.count()?).try_for_each(|_| tokens.integer().map(drop))?,
            b'S' => {
                let (kind, count, name) = (tokens.integer()?, tokens.count()?, tokens.name()?);
                if count > 0 && ORDERED_SETS.contains(&name.as_str()) {
                    fail!(
                        "the suffix `{name}` declares special ordered sets, which are not offered"
                    );
                }
                for _ in 0..count {
                    tokens.integer()?;
                    if kind & 4 == 0 {
                        tokens.integer().map(drop)
                    } else {
                        tokens.real().map(drop)
                    }?;
                }
            }
            b'F' => {
                (0..3).try_for_each(|_| tokens.integer().map(drop))?;
                fail!(
                    "the model imports the function `{}`, and imported functions are not offered",
                    tokens.name()?
                )
            }
            other => fail!("`{}` begins no segment", other.escape_ascii()),
        }
        Ok(())
    }
}
