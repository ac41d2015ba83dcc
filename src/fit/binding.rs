//! Decides what each name in a model is: a column, a fixed value or a parameter.

use super::equations::Equations;
use super::options::{Family, FitOptions};
use super::rows::columns_under;
use crate::data::Sheet;
use crate::data::differs_in_case;
use crate::formula::Binary;
use crate::formula::{Formula, Id, Node, Scope, constant_hint, names_in};
use crate::formula::{Table, is_slip};
use crate::formula::{is_function, is_name};
use crate::support::error::nearest;
use crate::support::error::{Error, Result, fail};
use crate::support::limits;
use std::sync::Arc;

pub struct Binding {
    pub model: Formula,
    pub scope: Scope,
    /// Where each of the scope's columns is in the sheet.
    pub places: Vec<usize>,
    /// The numbers of the parameters that have no start.
    pub inferred: Vec<usize>,
    pub notes: Vec<String>,
}

/// The names in the options that are formulas. A fault in those is reported when they are parsed.
fn names_in_options(options: &FitOptions) -> Vec<String> {
    let weights = options.weights().map(|(text, _)| text);
    let others = options.conditions.iter().chain(&options.sigma_x).chain(&options.trials);
    let texts = weights.into_iter().chain(others.map(String::as_str));
    let names = texts.flat_map(|text| names_in(text).unwrap_or_default());
    names.filter(|name| !name.starts_with("text_test_")).chain(options.time.clone()).collect()
}

/// The names in the model and in its options.
pub fn names(source: &str, options: &FitOptions) -> Result<Vec<String>> {
    let mut names = names_in(source)?;
    for name in names_in_options(options) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    Ok(names)
}

impl Binding {
    /// The model's variables are the parameters, and then the inner names of the `equations`.
    pub fn new(equations: &Equations, sheet: &Sheet, options: &FitOptions) -> Result<Self> {
        let (source, shape, inner) =
            (equations.text.as_str(), equations.shape(), equations.inner_names());
        let mut in_model = names_in(source)?;
        in_model.retain(|name| !inner.contains(name));
        for list in [&options.start, &options.fixed] {
            for (place, (name, _)) in list.iter().enumerate() {
                if !in_model.contains(name) {
                    return Err(Error::unknown("parameter", name, &in_model));
                } else if list[..place].iter().any(|(earlier, _)| earlier == name) {
                    fail!("the parameter `{name}` is given twice");
                }
            }
        }
        let mut scope = Scope {
            constants: options.fixed.iter().cloned().collect(),
            functions: options.subject_to.scope.functions.clone(),
            ..Scope::default()
        };
        check_quoting(source, sheet)?;
        let (places, notes) = bind_columns(equations, sheet, options, &mut scope)?;
        // The rows are not read yet. A model that takes whole columns is parsed again once they are.
        scope.whole_columns = places
            .iter()
            .map(|_| Table { values: Arc::default(), shape: vec![limits::TERMS] })
            .collect();
        let is_data = |name: &String| !options.declares(name) && !scope.columns.contains(name);
        scope.tables =
            options.arrays.clone().into_iter().filter(|(name, _)| is_data(name)).collect();
        // Only a parse tells loop indices from parameters, and only a declaration lets `e` be one.
        let free = |tables| {
            Formula::parse(
                source,
                shape,
                &Scope { refuses_lone_e: !options.declares("e"), tables, ..scope.clone() },
            )
        };
        // A script's array is data only if the model makes no sense with its name as a parameter.
        let (free, tables) = match free(Default::default()) {
            Ok(free) if free.size().is_some() => (free, Default::default()),
            _ => (free(scope.tables.clone())?, scope.tables.clone()),
        };
        scope.tables = tables;
        if free.size().is_none() {
            fail!("a model's parameters have names, not indices"; "write b1 for b[1]");
        }
        let is_free = |name: &&String| !scope.constants.contains_key(*name);
        let mut parameters: Vec<String> =
            options.start.iter().map(|(name, _)| name).filter(is_free).cloned().collect();
        let declared = parameters.len();
        parameters.extend(
            free.graph
                .symbols
                .variables
                .iter()
                .filter(|name| !options.declares(name) && !inner.contains(name))
                .cloned(),
        );
        let inferred: Vec<usize> = (declared..parameters.len()).collect();
        // E is an ordinary parameter, unless it is raised as Euler's number would be.
        let is_e = |id| matches!(free.graph.node(id), Node::Variable(own) if free.graph.symbols.variables[own as usize] == "E");
        let is_raised = |node| matches!(node, Node::Binary(Binary::Pow, base, power) if free.graph.as_number(power).is_none() && is_e(base));
        let mut doubtful = parameters[declared..]
            .iter()
            .filter(|name| *name != "E" || free.graph.contains(is_raised));
        if let Some((name, hint)) = doubtful.find_map(|name| Some((name, constant_hint(name)?))) {
            fail!("`{name}` could be a parameter or a constant"; "{hint}, or give it a start: --start {name}=1");
        }
        let labelled = equations
            .grouped
            .iter()
            .map(|own| &own.column)
            .chain(&options.by)
            .filter_map(|name| sheet.find(name, true).ok()?);
        check_slips(
            &parameters[declared..],
            &Vec::from_iter(places.iter().copied().chain(labelled)),
            sheet,
        )?;
        scope.variables = Some([parameters, inner].concat());
        let model = Formula::parse(source, shape, &scope)?;
        if options.family == Family::Own {
            check_likelihood(&model, sheet)?;
        } else if !equations.is_list {
            check_sides(&model, &inferred, sheet, equations.grouped.is_empty())?;
            check_case(&model, &places, sheet)?;
        } else if model.roots.len()
            != 2 * (equations.responses.len() + equations.states.len())
                + equations.definitions.len()
        {
            fail!("each equation of a model has one `=`, and one number on each side of it");
        } else {
            for sides in model.roots.chunks(2).take(equations.responses.len()) {
                check_sides(
                    &Formula::new(model.graph.clone(), sides.into()),
                    &inferred,
                    sheet,
                    false,
                )?;
            }
        }
        Ok(Self { model, scope, places, inferred, notes })
    }
}

/// Enters the columns in `scope`. Exact names go first, so that `T` does not take `t`'s column.
fn bind_columns(
    equations: &Equations,
    sheet: &Sheet,
    options: &FitOptions,
    scope: &mut Scope,
) -> Result<(Vec<usize>, Vec<String>)> {
    let (mut places, mut notes) = (Vec::new(), Vec::new());
    let (mut names, inner) = (names(&equations.text, options)?, equations.inner_names());
    names.retain(|name| {
        !inner.contains(name) && !equations.grouped.iter().any(|own| own.name() == *name)
    });
    for loosely in [false, true] {
        for name in &names {
            let has_meaning = ["e", "pi", "π"].contains(&name.as_str());
            if scope.columns.contains(name) || loosely && has_meaning {
                continue;
            } else if options.declares(name) {
                if !loosely && sheet.names().contains(name) {
                    notes.push(format!(
                        "`{name}` is a parameter here, so the column of that name is not used."
                    ));
                }
            } else if let Some(place) =
                sheet.find(name, loosely)?.filter(|place| !places.contains(place))
            {
                notes.extend(
                    loosely.then(|| format!("`{name}` is the column `{}`.", sheet.names()[place])),
                );
                scope.columns.push(name.clone());
                places.push(place);
            }
        }
    }
    let is_known = |name: &&String| {
        scope.columns.contains(name)
            || scope.constants.contains_key(*name)
            || ["e", "pi", "π"].contains(&name.as_str())
    };
    match names_in_options(options).iter().find(|name| !is_known(name)) {
        Some(name) => Err(sheet.missing(name)),
        None => Ok((places, notes)),
    }
}

/// Refuses a model in which a misspelt column has become a parameter.
fn check_sides(
    model: &Formula,
    inferred: &[usize],
    sheet: &Sheet,
    needs_predictor: bool,
) -> Result<()> {
    let names = &model.graph.symbols.variables;
    let [left, right] = model.roots[..] else {
        fail!("the model has no left side"; "write it as an equation, such as y = a*x + b")
    };
    let inferred_under = |root: Id| -> Vec<&String> {
        let name = |id: Id| match model.graph.node(id) {
            Node::Variable(number) if inferred.contains(&(number as usize)) => {
                Some(&names[number as usize])
            }
            _ => None,
        };
        model.graph.reachable(&[root]).into_iter().filter_map(name).collect()
    };
    let has_columns = |root| !columns_under(model, root).is_empty();
    let (on_left, on_right) = (inferred_under(left), inferred_under(right));
    if let Some(name) = on_left.first().filter(|_| !has_columns(left)) {
        return Err(sheet.missing(name));
    } else if !has_columns(left) && !has_columns(right) {
        fail!("the model uses no column"; "the columns are {}", sheet.names().join(", "));
    } else if needs_predictor && !has_columns(right) && !on_right.is_empty() && names.len() > 1 {
        let doubtful: Vec<&str> = on_right.iter().map(|name| name.as_str()).collect();
        fail!(
            "the right side of the model uses no column: none is called {}", doubtful.join(" or ");
                        "{}the columns are {}", doubtful.iter().find_map(|name| nearest(name, sheet.names())).map_or(String::new(), |near| format!("did you mean `{near}`? Here ")), sheet.names().join(", ")
        );
    } else if names.is_empty() {
        fail!("the model has no free parameter"; "each of its names is a column or is fixed");
    }
    Ok(())
}

fn check_likelihood(model: &Formula, sheet: &Sheet) -> Result<()> {
    if columns_under(model, model.roots[0]).is_empty() {
        fail!("the log-likelihood uses no column"; "the columns are {}", sheet.names().join(", "));
    } else if model.is_constant() {
        fail!("the log-likelihood has no free parameter"; "each of its names is a column or is fixed");
    }
    Ok(())
}

/// Refuses a column such as `J-D` that is written without backticks, and so reads as a formula.
fn check_quoting(source: &str, sheet: &Sheet) -> Result<()> {
    let is_part = |c: Option<char>| c.is_some_and(|c| c.is_alphanumeric() || c == '_');
    let is_in = |text: &str, name: &str| {
        text.match_indices(name).any(|(at, _)| {
            !is_part(text[..at].chars().next_back())
                && !is_part(text[at + name.len()..].chars().next())
        })
    };
    for column in sheet
        .names()
        .iter()
        .filter(|own| !is_name(own) && source.split('`').step_by(2).any(|text| is_in(text, own)))
    {
        // `log(x)` and `x/t` are as good as formulas, if x and t are columns too.
        if names_in(column)
            .unwrap_or_default()
            .iter()
            .any(|name| !is_function(name) && matches!(sheet.find(name, true), Ok(None)))
        {
            fail!("the column `{column}` is read as a formula here"; "put its name in backticks");
        }
    }
    Ok(())
}

/// Case tells symbols apart. So `k` is `K (ppm)` only if the model needs it as its one predictor, or
/// if all its columns are in another case.
fn check_case(model: &Formula, places: &[usize], sheet: &Sheet) -> Result<()> {
    let (names, predictors) = (&model.graph.symbols.columns, columns_under(model, model.roots[1]));
    let cell = |number: usize| &sheet.names()[places[number]];
    let differs = |number: usize| differs_in_case(cell(number), &names[number]);
    let is_symbol = |number: &&usize| names[**number].chars().count() <= 2 && differs(**number);
    if let Some(&number) = predictors
        .iter()
        .rfind(is_symbol)
        .filter(|_| predictors.len() > 1 && !(0..places.len()).all(differs))
    {
        let (name, cell) = (&names[number], cell(number));
        fail!("`{name}` could be a parameter or the column `{cell}`"; "give it a start, as in --start {name}=1; or write `{cell}` in backticks");
    }
    Ok(())
}

/// Refuses an inferred parameter that is a slip of the pen away from a column which the model does not use.
fn check_slips(inferred: &[String], places: &[usize], sheet: &Sheet) -> Result<()> {
    let unused = sheet
        .names()
        .iter()
        .enumerate()
        .filter(|(place, own)| !places.contains(place) && own.len() > 3);
    for (_, column) in unused {
        if let Some(name) = inferred.iter().find(|name| {
            is_slip(name, &column.to_lowercase())
                || name.trim_end_matches('s') == column.trim_end_matches('s')
        }) {
            fail!("`{name}` is no column; did you mean `{column}`?"; "if it is a parameter, give it a start: --start {name}=1");
        }
    }
    Ok(())
}
