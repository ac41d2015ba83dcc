//! Formulas of the parameters, with their errors by the delta method.

use std::sync::Arc;

use super::slots::Slots;
use super::{Estimates, Fit};
use crate::formula::{Formula, Scope, Shape, names_in};
use crate::linalg::Vector;
use crate::problem::{Compiled, Context, Goal};
use crate::support::error::{Error, Result, fail};

pub struct Derived<'a> {
    pub name: &'a str,
    pub value: f64,
    pub error: Option<f64>,
}

/// Each formula has as its variables the parameters that it names. It may name those before it too.
pub fn parse(texts: &[String], slots: &Slots, scope: &Scope) -> Result<Vec<(String, Formula)>> {
    let (mut found, mut earlier) =
        (Vec::<(String, Formula)>::new(), Vec::<(String, String)>::new());
    for text in texts {
        let (name, text) =
            text.split_once('=').filter(|(_, rest)| !rest.starts_with('=')).unwrap_or((text, text));
        let mut text = text.to_string();
        for token in crate::formula::tokenize(&text).unwrap_or_default().iter().rev() {
            let known = earlier.iter().filter(|(name, _)| token.name() == Some(name));
            known.for_each(|(_, own)| text.replace_range(token.span.clone(), &format!("({own})")));
        }
        for (level, spelt) in slots.spell(&text) {
            let name = level.map_or(name.trim().into(), |level| {
                format!("{}[{level}]", name.split('[').next().unwrap_or(name).trim())
            });
            let mut used = names_in(&spelt).map_err(|error| error.within("derive"))?;
            if let Some(unknown) =
                used.iter().find(|own| own.contains('[') && !slots.names.contains(own))
            {
                return Err(Error::unknown("parameter", unknown, &slots.names).within("derive"));
            } else if found.iter().any(|(own, _)| *own == name) {
                fail!("derive: `{name}` is given twice");
            }
            used.retain(|own| slots.names.contains(own));
            let formula = Formula::parse(
                &spelt,
                Shape::Scalar,
                &Scope { variables: Some(used), ..scope.clone() },
            );
            found.push((name, formula.map_err(|error| error.within("derive"))?));
        }
        earlier.push((name.trim().into(), text));
    }
    Ok(found)
}

impl Fit {
    pub fn derived(&self, x: &Vector, found: &Estimates) -> Result<Vec<Derived<'_>>> {
        let mut all = Vec::new();
        for (name, formula) in &self.derived {
            let places = Vec::from_iter(
                formula
                    .graph
                    .symbols
                    .variables
                    .iter()
                    .filter_map(|name| self.parameters().iter().position(|own| own == name)),
            );
            let at =
                Vector::from_iterator(places.len(), places.iter().map(|j| x[*j] * self.units[*j]));
            let compiled = Compiled::new(Arc::new(formula.clone()), Goal::Minimum, at.len())?;
            let (value, slopes) =
                (Context::of(&compiled).value(&at)?, Context::of(&compiled).gradient(&at)?);
            let error = found.error_of(
                places.iter().zip(&slopes).map(|(j, slope)| (*j, slope * self.units[*j])),
            );
            all.push(Derived { name, value, error });
        }
        Ok(all)
    }
}
