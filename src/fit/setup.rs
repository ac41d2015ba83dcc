//! From a model's text, a sheet and options to a [`Fit`].

use std::sync::Mutex;

use super::assembly::Assembly;
use super::equations::Equations;
use super::{Family, Fit, FitOptions, binding, counts, derived, residual};
use crate::data::Sheet;
use crate::linalg::Vector;
use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result, fail};
use crate::support::number::{counted, rounded};
use crate::support::simd;

/// The most inferred starts that a note lists.
const LISTED: usize = 12;

type Named = Vec<(String, f64)>;

/// Lets `k` name the slot `k[drug]`, and takes out the values for single groups, such as `k[A]`.
fn of_single_groups(values: &mut Named, equations: &Equations) -> Named {
    for (name, _) in values.iter_mut() {
        equations
            .grouped
            .iter()
            .find(|own| own.base == *name)
            .into_iter()
            .for_each(|own| *name = own.name());
    }
    let is_single = |(name, _): &mut (String, f64)| {
        equations.grouped.iter().any(|own| {
            name.split_once('[').is_some_and(|(base, _)| base == own.base) && *name != own.name()
        })
    };
    values.extract_if(.., is_single).collect()
}

impl Fit {
    /// The names in the model and its options that may be columns.
    pub fn wanted_names(model: &str, options: &FitOptions) -> Result<Vec<String>> {
        let mut names = binding::names(model, options)?;
        names.retain(|name| !options.declares(name));
        names.extend(options.by.clone());
        Ok(names)
    }

    pub fn new(
        source: &str,
        sheet: &Sheet,
        mut options: FitOptions,
        cancel: &Cancel,
    ) -> Result<Self> {
        options.check()?;
        options.quote_weights(|text| sheet.names().iter().any(|name| name == text));
        let equations = Equations::read(source, sheet, &options)?;
        let [single_starts, single_fixed] = [&mut options.start, &mut options.fixed]
            .map(|values| of_single_groups(values, &equations));
        let Assembly {
            model,
            curve,
            proxy,
            design,
            data,
            headers,
            predictors,
            labels,
            inferred,
            mut notes,
        } = Assembly::new(&equations, sheet, &options)?;
        let (slots, names) = (&design.slots, &design.slots.names);
        if names.is_empty() {
            fail!("the model has no free parameter"; "each of its names is a column, a state or fixed");
        } else if options.norm.is_some() && design.unknowns.is_some() {
            fail!("the losses l1 and minimax need an explicit model"; "the loss huber resists outliers too");
        } else if data.lines.len() < names.len() {
            notes.push(format!(
                "There are only {} for {}.",
                counted(data.lines.len(), "row"),
                counted(names.len(), "parameter")
            ));
        }
        let mut start = Vector::repeat(names.len(), 1.0);
        for (slot, name) in slots.all.iter().zip(&model.graph.symbols.variables) {
            let given = options.start.iter().filter(|(known, _)| known == name);
            given.for_each(|(_, value)| start.as_mut_slice()[slot.places.clone()].fill(*value));
        }
        let place = |(name, value): &(String, f64)| {
            Ok((
                names
                    .iter()
                    .position(|own| own == name)
                    .ok_or_else(|| Error::unknown("parameter", name, names))?,
                *value,
            ))
        };
        let singles =
            single_starts.iter().chain(&single_fixed).map(place).collect::<Result<Vec<_>>>()?;
        let subject_to = &mut options.subject_to;
        subject_to.scope.constants.extend(options.fixed.iter().cloned());
        if slots.are_grouped() {
            subject_to.texts = subject_to
                .texts
                .iter()
                .flat_map(|text| text.split([';', '\n']))
                .filter(|text| !text.trim().is_empty())
                .flat_map(|text| slots.spell(text))
                .map(|(_, text)| text)
                .collect();
            subject_to
                .texts
                .extend(single_fixed.iter().map(|(name, value)| format!("`{name}` = {value:e}")));
        }
        let known = Vec::from_iter(slots.all.iter().map(|slot| slot.name.as_str())).join(", ");
        let constraints = subject_to
            .on_names(names)
            .map_err(|error| error.within(format!("constraints on {known}")))?;
        if let Some(constraints) = &constraints {
            start = constraints.bounds().project(&start);
        }
        let plain = design.squares(&residual(&model, &data, None)?, &data)?;
        let mut fit = Self {
            typed: model.clone(),
            written: equations.written,
            units: Vector::from_element(start.len(), 1.0),
            derived: derived::parse(&options.derived, slots, &options.subject_to.scope)?,
            fixed: options.fixed.clone(),
            objective: plain.clone(),
            informative: plain.clone(),
            robust: None,
            size: 0.0,
            last_profile: Mutex::default(),
            model,
            curve,
            proxy,
            design,
            start,
            data,
            headers,
            predictors,
            labels,
            constraints,
            plain,
            options,
            notes,
        };
        fit.settle_scale()?;
        if !inferred.is_empty() {
            fit.infer(&inferred, cancel)?;
        }
        singles.into_iter().for_each(|(place, value)| fit.start[place] = value);
        if fit.choose_units() | fit.use_limits()? {
            fit.plain = fit.squares(None)?;
            (fit.objective, fit.informative) = (fit.plain.clone(), fit.plain.clone());
        }
        let measured = fit.measured(&fit.start)?;
        fit.size = match fit.root_weights() {
            Some(roots) => {
                simd::norm(&Vec::from_iter(measured.iter().zip(roots).map(|(y, root)| y * root)))
            }
            None => simd::norm(&measured),
        };
        if fit.family() != Family::Normal {
            fit.objective = fit.misfit(&fit.design, &fit.model, &fit.data)?;
            fit.informative = fit.design.squares(&fit.informative_residual()?, &fit.data)?;
        }
        if let Some(loss) = fit.options.loss {
            fit.make_robust(loss, cancel)?;
        }
        Ok(fit)
    }

    /// A likelihood has no free scale, unless its counts are not whole.
    fn settle_scale(&mut self) -> Result<()> {
        self.options.absolute_sigma |= matches!(self.family(), Family::Binomial | Family::Own);
        if self.family() == Family::Poisson {
            let measured = self.measured(&self.start)?;
            counts::check(&self.model, &self.data, &measured)?;
            self.options.absolute_sigma |= measured.iter().all(|count| count.fract() == 0.0);
            if !self.options.absolute_sigma {
                self.notes.push(
                    "The counts are not whole, so their scale is estimated from Pearson's χ²."
                        .into(),
                );
            }
        }
        Ok(())
    }

    fn infer(&mut self, inferred: &[usize], cancel: &Cancel) -> Result<()> {
        self.start = self.best_start(inferred, cancel)?;
        let named = |j: usize| format!("{} = {}", self.parameters()[j], rounded(self.start[j], 4));
        let mut chosen = Vec::from_iter(
            inferred.iter().flat_map(|slot| self.design.slots.all[*slot].places.clone()).map(named),
        );
        if chosen.len() > LISTED && self.design.slots.are_grouped() {
            chosen.splice(LISTED.., [format!("and {} more", chosen.len() - LISTED)]);
        }
        self.notes.push(format!(
            "Inferred from the formula as parameters, with these starts: {}.",
            chosen.join(", ")
        ));
        Ok(())
    }

    /// Says whether any row needed its limit.
    fn use_limits(&mut self) -> Result<bool> {
        let mut data = self.data.clone();
        let moved = self.approach_limits(&mut data, &self.start)?;
        let Some(first) = moved.first() else { return Ok(false) };
        let more = match moved.len() - 1 {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        let line = data.lines[*first];
        self.notes.push(format!("At line {line}{more}, the model is taken at its limit."));
        self.data = data;
        Ok(true)
    }
}
