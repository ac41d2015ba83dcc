//! Makes one model and one table of a list of equations and their data.
//!
//! Each measurement of each response becomes a row, and the model chooses its equation by a column.

use std::sync::Arc;

use super::binding::Binding;
use super::condition::{self, TextTest};
use super::design::Design;
use super::equations::Equations;
use super::options::{Family, FitOptions};
use super::rows::{self, add_column, alike, columns_under};
use super::slots::{Labels, Slots};
use super::solved::{Root, System, Unknowns};
use crate::data::{Columns, Sheet};
use crate::formula::{Binary, Formula, Graph, Id, Node, Scope, Table, names_in};
use crate::support::error::{Error, Result, fail};
use crate::support::number::{counted, exact};

pub struct Assembly {
    /// The left side and the right side of what is fitted.
    pub model: Formula,
    /// The same, with the right side that predictions give.
    pub curve: Formula,
    /// An explicit model with about the same minimum, for the search.
    pub proxy: Formula,
    pub design: Design,
    pub data: Columns,
    /// The header's cell for each column that is the file's.
    pub headers: Vec<String>,
    pub predictors: Vec<usize>,
    /// What tells the curves apart: the response if there are several, the experiment, the groups.
    pub labels: Vec<Arc<Labels>>,
    /// The slots that have no start.
    pub inferred: Vec<usize>,
    pub notes: Vec<String>,
}

/// The roots of `model` without its last variables, each of which stands for one of its last roots.
pub fn substituted(model: &Formula, definitions: &[String]) -> Result<Formula> {
    let (mut graph, count) = (model.graph.clone(), definitions.len());
    let (first, mut roots) = (graph.symbols.variables.len() - count, model.roots.clone());
    let is_defined = |node| matches!(node, Node::Variable(own) if own as usize >= first);
    for round in 0.. {
        let known = roots[roots.len() - count..].to_vec();
        let Some(open) = graph.reachable(&roots).into_iter().find(|id| is_defined(graph.node(*id)))
        else {
            break;
        };
        if let (true, Node::Variable(own)) = (round > count, graph.node(open)) {
            fail!("`{}` is defined in terms of itself", definitions[own as usize - first]);
        }
        for root in &mut roots {
            *root = graph.rewrite(*root, |graph, node| match node {
                Node::Variable(own) if is_defined(node) => known[own as usize - first],
                _ => graph.make(node),
            });
        }
    }
    graph.symbols.variables.truncate(first);
    let whole = Formula::new(graph, roots);
    Ok(whole.copied(&whole.roots, |node| node))
}

/// Of `parts`, the one that the column `response` numbers from 1.
fn chosen(graph: &mut Graph, response: Option<Id>, parts: &[Id]) -> Id {
    let Some(response) = response else { return parts[0] };
    parts.iter().enumerate().rev().skip(1).fold(parts[parts.len() - 1], |rest, (number, part)| {
        let is_own = graph.with_number(Binary::Equal, response, number as f64 + 1.0);
        graph.choose(is_own, *part, rest)
    })
}

fn replaced(graph: &mut Graph, root: Id, old: Node, new: Id) -> Id {
    graph.rewrite(root, |graph, node| if node == old { new } else { graph.make(node) })
}

/// The table as it is being made, with the scope of the options that are formulas.
struct Draft {
    data: Columns,
    scope: Scope,
    labels: Vec<Labels>,
}

impl Draft {
    fn read(
        sheet: &Sheet,
        equations: &Equations,
        options: &FitOptions,
        tests: &[TextTest],
        (scope, places): (Scope, &[usize]),
    ) -> Result<Self> {
        let mut names = Vec::from_iter(
            options
                .by
                .iter()
                .chain(equations.grouped.iter().map(|own| &own.column))
                .chain(tests.iter().map(|own| &own.column)),
        );
        let mut seen = rustc_hash::FxHashSet::default();
        names.retain(|name| seen.insert(*name));
        let labelled = names
            .iter()
            .map(|name| sheet.find(name, true)?.ok_or_else(|| sheet.missing(name)))
            .collect::<Result<Vec<_>>>()?;
        let in_conditions = Vec::from_iter(
            options.conditions.iter().flat_map(|text| names_in(text).unwrap_or_default()),
        );
        let is_needed = |column: usize| {
            equations.responses.len() == 1 || in_conditions.contains(&scope.columns[column])
        };
        let (data, levels) = sheet.read_labelled(places, &is_needed, &labelled)?;
        let labels = names
            .into_iter()
            .zip(levels)
            .zip(places.len()..)
            .map(|((name, levels), column)| Labels { name: name.clone(), column, levels });
        let mut draft = Self { labels: labels.collect(), data, scope };
        draft.scope.columns.extend(draft.labels.iter().map(|own| format!("[{}]", own.name)));
        for (number, test) in tests.iter().enumerate() {
            let labels = draft.labels_of(&test.column);
            let Some(level) = labels.levels.iter().position(|own| *own == test.text) else {
                return Err(Error::unknown("label", &test.text, &labels.levels)
                    .within(format!("where: the column `{}`", test.column)));
            };
            let outcomes = draft.data.values[labels.column]
                .iter()
                .map(|own| f64::from(*own == level as f64 + 1.0))
                .collect();
            draft.push(&condition::test_name(number), outcomes);
        }
        Ok(draft)
    }

    fn labels_of(&self, name: &str) -> &Labels {
        &self.labels[self.labels.iter().position(|own| own.name == name).unwrap_or(0)]
    }

    fn push(&mut self, name: &str, values: Vec<f64>) {
        self.scope.columns.push(name.into());
        self.data.values.push(Arc::new(values));
    }

    fn scope(&self) -> Scope {
        let whole = |own: &Arc<Vec<f64>>| Table { values: own.clone(), shape: vec![own.len()] };
        Scope { whole_columns: self.data.values.iter().map(whole).collect(), ..self.scope.clone() }
    }

    /// Gives each response the rows in which the columns that it `needs` have values.
    fn stack(&mut self, responses: &[String], needs: &[Vec<usize>]) -> Result<()> {
        let (mut rows, mut numbers, count) = (Vec::new(), Vec::new(), self.data.lines.len());
        for (number, needed) in needs.iter().enumerate() {
            rows.extend((0..count).filter(|row| {
                needed.iter().all(|column| !self.data.values[*column][*row].is_nan())
            }));
            match rows.len() - numbers.len() {
                0 => fail!("the response `{}` has no complete row", responses[number]),
                kept if kept < count => self.data.notes.push(format!(
                    "`{}` has {} of {}; the others have a gap.",
                    responses[number],
                    kept,
                    counted(count, "row")
                )),
                _ => {}
            }
            numbers.resize(rows.len(), number as f64 + 1.0);
        }
        self.data = self.data.select(&rows);
        // A gap that is left is in an equation that its row does not choose.
        for column in &mut self.data.values {
            let filler = column.iter().copied().find(|value| !value.is_nan()).unwrap_or(1.0);
            Arc::make_mut(column)
                .iter_mut()
                .filter(|value| value.is_nan())
                .for_each(|value| *value = filler);
        }
        self.labels.insert(
            0,
            Labels {
                name: "response".into(),
                column: self.data.values.len(),
                levels: responses.into(),
            },
        );
        self.push("[response]", numbers);
        Ok(())
    }

    /// Drops the labels that no row has.
    fn renumber(&mut self) {
        for Labels { column, levels, .. } in &mut self.labels {
            let (mut numbers, mut kept) = (vec![0.0; levels.len()], Vec::new());
            for value in Arc::make_mut(&mut self.data.values[*column]) {
                let old = *value as usize - 1;
                if numbers[old] == 0.0 {
                    kept.push(levels[old].clone());
                    numbers[old] = kept.len() as f64;
                }
                *value = numbers[old];
            }
            *levels = kept;
        }
    }
}

/// The formula of the weights for each response. One serves them all.
fn weights_of(options: &FitOptions, count: usize) -> Result<Vec<&str>> {
    match Vec::from_iter(options.weights().iter().flat_map(|(text, _)| text.split(';'))) {
        texts if texts.len() <= 1 => Ok(texts.repeat(count)),
        texts if texts.len() == count => Ok(texts),
        texts => fail!(
            "there are {} of weights or sigma for {}",
            counted(texts.len(), "formula"),
            counted(count, "response")
        ),
    }
}

impl Assembly {
    pub fn new(equations: &Equations, sheet: &Sheet, options: &FitOptions) -> Result<Self> {
        let (count, mut tests, mut tested) =
            (equations.responses.len(), Vec::new(), options.clone());
        if count == 0 {
            fail!("no state has a column of its name, so there is nothing to fit"; "add what was measured, as y = {}; the columns are {}", equations.states.first().map_or("a*x", |own| own), sheet.names().join(", "));
        }
        let is_column = |name: &str| matches!(sheet.find(name, true), Ok(Some(_)));
        tested.conditions.iter_mut().for_each(|text| {
            *text = condition::as_formula(&condition::without_texts(text, is_column, &mut tests))
        });
        tested.time = equations.time.as_ref().map(|(name, _)| name.clone());
        let Binding { mut model, scope, places, inferred, mut notes } =
            Binding::new(equations, sheet, &tested)?;
        let mut draft = Draft::read(sheet, equations, &tested, &tests, (scope, &places))?;
        for (text, test) in options.conditions.iter().zip(&tested.conditions) {
            let scope = draft.scope();
            rows::keep_where(
                &mut draft.data,
                [if tests.is_empty() { test } else { text }, test],
                &scope,
            )?;
        }
        if !model.graph.symbols.tables.is_empty() {
            model = Formula::parse(&equations.text, equations.shape(), &draft.scope())?;
        }
        if options.family == Family::Own {
            model.roots.insert(0, model.graph.number(0.0));
        } else if !equations.definitions.is_empty() {
            model = substituted(&model, &equations.definitions)?;
        }
        let (sides, system) =
            model.roots[..2 * (count + equations.states.len())].split_at(2 * count);
        let (sides, system) = (sides.to_vec(), system.to_vec());
        let column_of = |name: &String| draft.scope.columns.iter().position(|own| own == name);
        let (time, weights) =
            (tested.time.as_ref().and_then(column_of), weights_of(options, count)?);
        if count > 1 {
            let needs = Vec::from_iter(sides.chunks(2).enumerate().map(|(number, own)| {
                let texts =
                    weights.get(number).copied().into_iter().chain(options.trials.as_deref());
                let named =
                    Vec::from_iter(texts.flat_map(|text| names_in(text).unwrap_or_default()));
                let used = own.iter().chain(&system).flat_map(|root| columns_under(&model, *root));
                Vec::from_iter(used.chain(named.iter().filter_map(column_of)).chain(time))
            }));
            draft.stack(&equations.responses, &needs)?;
        }
        let extra = |text: &Option<String>, what: &str| {
            text.as_ref()
                .map(|text| {
                    rows::by_row(&draft.data, text, &draft.scope())
                        .map_err(|error| error.within(what))
                })
                .transpose()
        };
        let (trials, deviations) =
            (extra(&options.trials, "trials")?, extra(&options.sigma_x, "sigma_x")?);
        deviations.into_iter().for_each(|values| draft.push("[sigma_x]", values));
        let (scope, last) = (draft.scope(), draft.scope.columns.len() - 1);
        if let (Some((_, is_sigma)), Some((rest, earlier))) =
            (options.weights(), weights.split_last())
        {
            let choose = |rest, (number, text)| {
                format!("if(`[response]` == {}, {text}, {rest})", number + 1usize)
            };
            let text = if earlier.iter().all(|own| own == rest) {
                rest.to_string()
            } else {
                earlier.iter().enumerate().fold(rest.to_string(), choose)
            };
            rows::weigh(&mut draft.data, (&text, is_sigma), &scope)?;
        }
        draft.renumber();
        let labels = Vec::from_iter(draft.labels.iter().cloned().map(Arc::new));
        let labels_of = |name: &str| {
            labels[usize::from(count > 1)..].iter().find(|own| own.name == name).cloned()
        };
        let Formula { graph, .. } = &mut model;
        graph.symbols.columns = scope.columns;
        let slot = |name: &String| match equations.grouped.iter().find(|own| own.name() == *name) {
            Some(own) => (own.base.clone(), labels_of(&own.column)),
            None => (name.clone(), None),
        };
        let slots = Slots::new(
            graph.symbols.variables[..graph.symbols.variables.len() - equations.states.len()]
                .iter()
                .map(slot),
        );
        let response = (count > 1).then(|| graph.make(Node::Column(labels[0].column as u32)));
        let roots = Vec::from([0, 1].map(|side| {
            chosen(graph, response, &Vec::from_iter(sides[side..].iter().copied().step_by(2)))
        }));
        let model = Formula::new(model.graph, roots);
        let by = options.by.as_deref().and_then(labels_of);
        let is_shown = |own: &&Arc<Labels>| {
            count > 1 && own.column == labels[0].column
                || slots.by(own).next().is_some()
                || by.as_ref().is_some_and(|by| by.column == own.column)
        };
        notes.splice(0..0, std::mem::take(&mut draft.data.notes));
        let mut assembly = Self {
            predictors: columns_under(&model, model.roots[1])
                .into_iter()
                .filter(|column| *column < places.len())
                .collect(),
            labels: labels.iter().filter(is_shown).cloned().collect(),
            headers: places.iter().map(|place| sheet.names()[*place].clone()).collect(),
            curve: model.clone(),
            proxy: model.clone(),
            model,
            design: Design { slots, unknowns: None },
            data: draft.data,
            inferred,
            notes,
        };
        if options.family == Family::Binomial {
            assembly.take_proportions(trials)?;
        }
        match (time.zip(equations.time.as_ref()), &options.sigma_x) {
            (Some((time, (_, origin))), None) => {
                let formula = Formula::new(assembly.model.graph.clone(), system);
                let system = System::new(
                    formula,
                    equations.states.clone(),
                    &assembly.design.slots,
                    (time, *origin),
                    by.as_ref().map(|own| own.column),
                )?;
                assembly.integrate(system, options.by.as_deref())?;
            }
            (Some(_), Some(_)) => fail!("sigma_x is not for differential equations"),
            (None, Some(_)) => assembly.orthogonalise(last)?,
            (None, None) => assembly.solve_implicit(&sides, response)?,
        }
        Ok(assembly)
    }

    /// Makes the left side the proportion of successes, and the trials its weight.
    fn take_proportions(&mut self, trials: Option<Vec<f64>>) -> Result<()> {
        let mut left = Formula::new(self.model.graph.clone(), vec![self.model.roots[0]]);
        if !left.is_constant() {
            fail!("under the binomial loss the left side is the count, and has no parameters");
        }
        left.graph.symbols.variables.clear();
        let counts =
            crate::eval::Program::over_data(&left, 0, &self.data.values, self.data.lines.len())?
                .results(&[]);
        let are_shares = trials.is_some()
            && counts.iter().all(|count| *count <= 1.0)
            && counts.iter().any(|count| count.fract() != 0.0);
        self.notes.extend(
            are_shares.then(|| "The left side is taken for the proportion of successes.".into()),
        );
        let (is_given, trials) =
            (trials.is_some(), trials.unwrap_or_else(|| vec![1.0; counts.len()]));
        let shares = Vec::from_iter(
            counts
                .iter()
                .zip(&trials)
                .map(|(count, trials)| if are_shares { *count } else { count / trials }),
        );
        let is_valid = |row: usize| {
            trials[row] > 0.0
                && (0.0..=1.0).contains(&shares[row])
                && (is_given || shares[row].fract() == 0.0)
        };
        if let Some(row) = (0..counts.len()).find(|row| !is_valid(*row)) {
            fail!(
                "line {}: {} successes of {} trials", self.data.lines[row], exact(counts[row]), exact(trials[row]);
                "the left side is a count from 0 to the trials, and --trials names the column of those"
            );
        }
        self.model.roots[0] =
            add_column(&mut self.model, &mut self.data, "proportion", Arc::new(shares));
        self.data.values.push(Arc::new(trials.iter().map(|trials| trials.sqrt()).collect()));
        (self.curve, self.proxy) = (self.model.clone(), self.model.clone());
        Ok(())
    }

    fn integrate(&mut self, system: System, by: Option<&str>) -> Result<()> {
        let (data, slots, names) =
            (&self.data, &self.design.slots, &self.model.graph.symbols.columns);
        if let Some(row) = data.values[system.time].iter().position(|time| *time < system.origin) {
            fail!("line {}: the time is {}, before the initial values at {}", data.lines[row], exact(data.values[system.time][row]), exact(system.origin); "give those at an earlier time, or leave the row out with --where");
        }
        let (inputs, labelled): (Vec<usize>, Vec<usize>) =
            system.keys.iter().partition(|column| **column < self.headers.len());
        for rows in alike(data, &labelled) {
            if let Some((column, row)) = inputs.iter().find_map(|column| {
                Some((
                    column,
                    rows.iter()
                        .find(|row| data.values[*column][**row] != data.values[*column][rows[0]])?,
                ))
            }) {
                let (name, lines) = (&names[*column], [rows[0], *row].map(|row| data.lines[row]));
                let advice = if by.is_none() {
                    "if it tells experiments apart, name their column with --by; "
                } else {
                    ""
                };
                fail!("the column `{name}` is in an equation, but changes within an experiment (lines {} and {})", lines[0], lines[1]; "{advice}if it is a state, it needs an equation {name}' = …");
            }
        }
        let bears = system.bearing_on(&self.model, slots.len());
        let uses = |formula: &Formula, roots: &[Id], slot: usize| {
            formula
                .graph
                .reachable(roots)
                .iter()
                .any(|id| formula.graph.node(*id) == Node::Variable(slot as u32))
        };
        let is_in = |state: usize, slot| {
            uses(
                &system.formula,
                &[state, bears.len() + state].map(|root| system.formula.roots[root]),
                slot,
            )
        };
        for slot in (0..slots.len()).filter(|slot| !uses(&self.model, &self.model.roots, *slot)) {
            if let Some(state) = (0..bears.len())
                .find(|state| is_in(*state, slot))
                .filter(|_| !(0..bears.len()).any(|state| bears[state] && is_in(state, slot)))
            {
                let name = &slots.all[slot].name;
                fail!("the data cannot determine the state `{}` or its parameter `{name}`: nothing that is measured depends on them", system.states[state]; "measure the state, or hold the parameter with --fix {name}=…");
            }
        }
        self.predictors.retain(|column| *column != system.time && !inputs.contains(column));
        self.predictors.insert(0, system.time);
        self.design.unknowns = Some(Arc::new(Unknowns::States(system.into())));
        Ok(())
    }

    fn new_unknown(&mut self, name: &str) -> Id {
        let variables = &mut self.model.graph.symbols.variables;
        variables.push(name.into());
        self.model.graph.make(Node::Variable(self.design.slots.len() as u32))
    }

    /// Where a response y = g(y) is on both sides, the right side becomes the z with z = g(z).
    fn solve_implicit(&mut self, sides: &[Id], response: Option<Id>) -> Result<()> {
        let own_column = |pair: &[Id]| match self.model.graph.node(pair[0]) {
            Node::Column(column) => Some(column as usize)
                .filter(|column| columns_under(&self.model, pair[1]).contains(column)),
            _ => None,
        };
        let columns = Vec::from_iter(sides.chunks(2).map(own_column));
        if columns.iter().all(Option::is_none) {
            return Ok(());
        }
        let (z, graph) = (self.new_unknown("solution"), &mut self.model.graph);
        let right = |(pair, column): (&[Id], &Option<usize>)| {
            column
                .map_or(pair[1], |column| replaced(graph, pair[1], Node::Column(column as u32), z))
        };
        let rights = Vec::from_iter(sides.chunks(2).zip(&columns).map(right));
        let right = chosen(graph, response, &rights);
        let roots = vec![graph.sub(z, right), self.model.roots[0]];
        self.design.unknowns =
            Some(Arc::new(Unknowns::Root(Root::new(&Formula::new(graph.clone(), roots), false)?)));
        self.predictors.retain(|column| !columns.contains(&Some(*column)));
        self.model.roots[1] = z;
        self.curve = self.model.clone();
        self.notes.push(
            "The response is on both sides, so the equation is solved for it in each row.".into(),
        );
        Ok(())
    }

    /// Orthogonal distance regression (Boggs, Byrd and Schnabel 1987). At the nearest point z of the
    /// curve, the weighted distance is (f − y − f′·(z − x))/√(σy² + f′²σx²).
    fn orthogonalise(&mut self, deviations: usize) -> Result<()> {
        let [predictor] = self.predictors[..] else {
            fail!(
                "sigma_x is for a model with one predictor, and this has {}",
                self.predictors.len()
            )
        };
        if let Some(row) = self.data.values[deviations]
            .iter()
            .position(|value| !(0.0..f64::INFINITY).contains(value))
        {
            fail!(
                "line {}: sigma_x is {}, and it cannot be negative",
                self.data.lines[row],
                exact(self.data.values[deviations][row])
            );
        }
        let weights = &self.data.values[self.data.values.len() - 1];
        let ratios = self.data.values[deviations]
            .iter()
            .zip(weights.iter())
            .map(|(deviation, weight)| (deviation * weight).powi(2))
            .collect();
        let ratio = add_column(&mut self.model, &mut self.data, "[σx²/σy²]", Arc::new(ratios));
        self.proxy = self.model.clone();
        let (z, Formula { graph, roots, .. }) = (self.new_unknown("nearest"), &mut self.model);
        let (x, f) = (
            graph.make(Node::Column(predictor as u32)),
            replaced(graph, roots[1], Node::Column(predictor as u32), z),
        );
        let (slope, miss, shift) =
            (graph.derivative(f, z)?, graph.sub(f, roots[0]), graph.sub(z, x));
        let (pull, lever) = (graph.mul(ratio, slope), graph.mul(slope, shift));
        let (force, steepness, gap) =
            (graph.mul(pull, miss), graph.mul(pull, slope), graph.sub(miss, lever));
        let (balance, variance) =
            (graph.add(force, shift), graph.with_number(Binary::Add, steepness, 1.0));
        let spread = graph.call(crate::formula::Func::Sqrt, variance);
        self.design.unknowns = Some(Arc::new(Unknowns::Root(Root::new(
            &Formula::new(graph.clone(), vec![balance, x]),
            true,
        )?)));
        self.curve = Formula::new(graph.clone(), roots.clone());
        let distance = graph.div(gap, spread);
        roots[1] = graph.add(roots[0], distance);
        Ok(())
    }
}
