//! From a model's text, a sheet and options to a [`Fit`].

use crate::data::Columns;
use crate::formula::{Formula, Shape, Table};
use std::sync::{Arc, Mutex};

use super::binding::{self, Binding};
use super::{Fit, FitOptions, counts, residuals, rows};
use crate::data::Sheet;
use crate::linalg::Vector;
use crate::support::cancel::Cancel;
use crate::support::error::Result;
use crate::support::number::{counted, rounded};
use crate::support::simd;

impl Fit {
    /// The names in the model and its options that may be columns.
    pub fn wanted_names(model: &str, options: &FitOptions) -> Result<Vec<String>> {
        let mut names = binding::names(model, options)?;
        names.retain(|name| !options.declares(name));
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
        let Binding { mut model, mut scope, places, inferred, mut notes } =
            Binding::new(source, sheet, &options)?;
        let mut data = sheet.read(&places)?;
        let whole = |data: &Columns| {
            Vec::from_iter(
                data.values.iter().map(|own| Table { values: own.clone(), shape: vec![own.len()] }),
            )
        };
        for condition in &options.conditions {
            scope.whole_columns = whole(&data);
            rows::keep_where(&mut data, condition, &scope)?;
        }
        scope.whole_columns = whole(&data);
        if let Some(weights) = options.weights() {
            rows::weigh(&mut data, weights, &scope)?;
        }
        if !model.graph.symbols.tables.is_empty() {
            scope.whole_columns = whole(&data);
            model = Formula::parse(source, Shape::Equation, &scope)?;
        }
        notes.splice(0..0, std::mem::take(&mut data.notes));
        let names = &model.graph.symbols.variables;
        if data.lines.len() < names.len() {
            notes.push(format!(
                "There are only {} for {}.",
                counted(data.lines.len(), "row"),
                counted(names.len(), "parameter")
            ));
        }
        let given = |name: &String| {
            options.start.iter().find(|(known, _)| known == name).map(|(_, value)| *value)
        };
        let mut start =
            Vector::from_iterator(names.len(), names.iter().map(|name| given(name).unwrap_or(1.0)));
        options.subject_to.scope.constants.extend(options.fixed.iter().cloned());
        let constraints = options
            .subject_to
            .on_names(names)
            .map_err(|error| error.within(format!("constraints on {}", names.join(", "))))?;
        if let Some(constraints) = &constraints {
            start = constraints.bounds().project(&start);
        }
        let plain = Arc::new(residuals(&model, &data, None)?);
        let mut fit = Self {
            typed: model.clone(),
            units: Vector::from_element(start.len(), 1.0),
            model,
            fixed: options.fixed.clone(),
            start,
            data,
            headers: places.iter().map(|place| sheet.names()[*place].clone()).collect(),
            objective: plain.clone(),
            constraints,
            informative: plain.clone(),
            plain,
            robust: None,
            size: 0.0,
            options,
            notes,
            last_profile: Mutex::default(),
        };
        if fit.options.is_poisson {
            let measured = fit.measured(&fit.start)?;
            counts::check(&fit.model, &fit.data, &measured)?;
            let are_whole = measured.iter().all(|count| count.fract() == 0.0);
            fit.options.absolute_sigma |= are_whole;
            if !fit.options.absolute_sigma {
                fit.notes.push(
                    "The counts are not whole, so their scale is estimated from Pearson's χ²."
                        .into(),
                );
            }
        }
        if !inferred.is_empty() {
            fit.infer(&inferred, cancel)?;
        }
        if fit.choose_units() | fit.use_limits()? {
            fit.plain = Arc::new(residuals(&fit.model, &fit.data, None)?);
            (fit.objective, fit.informative) = (fit.plain.clone(), fit.plain.clone());
        }
        let measured = fit.measured(&fit.start)?;
        fit.size = match fit.root_weights() {
            Some(roots) => {
                simd::norm(&Vec::from_iter(measured.iter().zip(roots).map(|(y, root)| y * root)))
            }
            None => simd::norm(&measured),
        };
        if fit.options.is_poisson {
            fit.objective = counts::deviance(&fit.model, &fit.data)?;
            fit.informative = counts::stabilised(&fit.model, &fit.data)?;
        }
        if let Some(loss) = fit.options.loss {
            fit.make_robust(loss, cancel)?;
        }
        Ok(fit)
    }

    fn infer(&mut self, inferred: &[usize], cancel: &Cancel) -> Result<()> {
        self.start = self.best_start(inferred, cancel)?;
        let named =
            |j: &usize| format!("{} = {}", self.parameters()[*j], rounded(self.start[*j], 4));
        let chosen: Vec<String> = inferred.iter().map(named).collect();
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
