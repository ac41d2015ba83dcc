//! Properties and indices of the built-in types: `run.x`, `trial.rho`, `v[0]`, `m[0][1]`.

use super::slices::{self, place};
use crate::report::named_parts;
use crate::script::values::value::Lagrangian;
use std::sync::Arc;

use rhai::Dynamic;

use crate::bench::Problem;
use crate::global::Survey;
use crate::job::Job;
use crate::linalg::{Matrix, Vector};
use crate::report::{Field, Table, benches, constraints, fits, proof, record, runs, searches};
use crate::script::values::arguments;
use crate::script::values::entries::{Entries, Symbolic};
use crate::script::values::function::Function;
use crate::script::values::value::{
    Benchmark, as_report, cast, dynamic, field, kind_of, type_name,
};
use crate::solve::{Scene, Trial};
use crate::support::error::{Error, Result, fail};

pub fn get(value: &Dynamic, index: &Dynamic) -> Result<Dynamic> {
    Ok(match () {
        () if let Ok(name) = index.as_immutable_string_ref() => match value.read_lock::<Job>() {
            Some(job) if let Some(own) = by_name(&job, &name)? => dynamic(own),
            _ => property(value, &name)?,
        },
        () if let Some(part) = slices::get(value, index)? => part,
        () if let Some(vector) = value.read_lock::<Vector>() => {
            vector[place(index, vector.len())?].into()
        }
        () if let Some(matrix) = value.read_lock::<Matrix>() => {
            Dynamic::from(matrix.row(place(index, matrix.nrows())?).transpose())
        }
        () if let Some(table) = value.read_lock::<Table>() => {
            let row = table.rows[place(index, table.rows.len())?].clone();
            dynamic(Field::Record(table.columns.iter().cloned().zip(row).collect()))
        }
        () if let Some(Symbolic { of, is_hessian, cancel }) = cast(value) => {
            let variable = of.formula.variable(place(
                index,
                of.formula.size().unwrap_or(crate::support::limits::VARIABLES),
            )?);
            let of = of.derivative(&variable)?;
            if is_hessian {
                Dynamic::from(Symbolic { of, is_hessian: false, cancel })
            } else {
                Dynamic::from(of)
            }
        }
        () if let Some(entries) = cast::<Entries>(value) => {
            entries.item(place(index, entries.listed().map(|_| entries.shape().0)?)?)
        }
        () => fail!("{} has no numbered entries", kind_of(value)),
    })
}

/// `value.name[index]`, without a copy of the whole property.
pub fn entry(value: &Dynamic, name: &str, index: &Dynamic) -> Result<Dynamic> {
    let of = |whole: &Dynamic| match () {
        () if let Ok(items) = whole.as_array_ref() => match slices::get(whole, index)? {
            Some(part) => Ok(part),
            None => Ok(items[place(index, items.len())?].clone()),
        },
        () if let Ok(map) = whole.as_map_ref() => member(&map, &index.to_string()).cloned(),
        () if let Ok(text) = whole.as_immutable_string_ref() => {
            Ok(text.chars().nth(place(index, text.chars().count())?).unwrap_or_default().into())
        }
        () => get(whole, index),
    };
    match (value.read_lock::<Job>().filter(|_| index.is_int()), name) {
        (Some(job), "x") => Ok(job.run.x()[place(index, job.run.x().len())?].into()),
        (Some(job), "trace") => {
            Ok(Dynamic::from(job.run.trials()[place(index, job.run.trials().len())?].clone()))
        }
        _ if let Ok(map) = value.as_map_ref() => of(member(&map, name)?),
        _ => of(&property(value, name)?),
    }
}

fn member<'a>(map: &'a rhai::Map, key: &str) -> Result<&'a Dynamic> {
    map.get(key).ok_or_else(|| {
        Error::unknown("property", key, &Vec::from_iter(map.keys().map(|own| own.as_str())))
    })
}

pub fn set(value: &mut Dynamic, index: &Dynamic, new: &Dynamic) -> Result<()> {
    if slices::is_several(index) {
        return slices::set(value, index, new);
    } else if let Some(mut vector) = value.write_lock::<Vector>() {
        let place = place(index, vector.len())?;
        vector[place] = arguments::number(new)?;
    } else if let Some(mut matrix) = value.write_lock::<Matrix>() {
        let (place, row) = (place(index, matrix.nrows())?, arguments::vector(new)?);
        if row.len() != matrix.ncols() {
            fail!("a row of this matrix has {} entries, not {}", matrix.ncols(), row.len());
        }
        matrix.set_row(place, &row.transpose());
    }
    Ok(())
}

/// The properties of a run that a variable may be named like. After a point they are the property, and
/// between brackets the variable.
pub const RUN_WORDS: &str = "x f status reason violation point iterations evaluations radius strategy rule \
    done variables trace gradient hessian residuals constraints parameters level correlation rss aic bic rank \
    rows fixed undetermined notes starts minima search multipliers active conflict kinks table remark attempts";

/// A run's variable, or its constraint with this label.
fn by_name(job: &Job, name: &str) -> Result<Option<Field>> {
    let find = |entries: Vec<(String, Field)>| {
        entries.into_iter().find(|(own, _)| own == name).map(|(_, value)| value)
    };
    let (run, objective) = (&job.run, job.run.objective());
    let variable = match (&job.fit, objective.formula().map(|own| &own.graph.symbols)) {
        (Some(fit), _) if fit.parameters().iter().any(|own| own == name) => {
            let all = fits::fields(fit, run)?
                .into_entries()
                .into_iter()
                .find(|(key, _)| key == "parameters");
            all.and_then(|(_, parameters)| find(parameters.into_entries()))
        }
        (None, Some(symbols))
            if symbols.variables.iter().chain(&symbols.vector).any(|own| own == name) =>
        {
            find(named_parts(&**objective, run.x()))
        }
        _ => None,
    };
    Ok(variable.or_else(|| find(constraints::labelled(run))))
}

/// A group of properties, each computed only when one of the group is asked for.
type Group<'a> = Box<dyn Fn() -> Result<Vec<(String, Dynamic)>> + 'a>;

fn group<'a>(fields: impl Fn() -> Result<Field> + 'a) -> Group<'a> {
    Box::new(move || {
        Ok(fields()?.into_entries().into_iter().map(|(key, value)| (key, dynamic(value))).collect())
    })
}

/// A property that is costly, or is not plain data.
fn single<'a, T: rhai::Variant + Clone>(
    key: &'static str,
    wanted: &'a str,
    value: impl Fn() -> Result<T> + 'a,
) -> Group<'a> {
    Box::new(move || {
        Ok(vec![(key.into(), if key == wanted { Dynamic::from(value()?) } else { Dynamic::UNIT })])
    })
}

pub fn property(value: &Dynamic, name: &str) -> Result<Dynamic> {
    search(value, name)?.map_err(|known| match known.is_empty() {
        true => Error::new(format!("{} has no properties", kind_of(value))),
        false => Error::unknown("property", name, &known).within(kind_of(value)),
    })
}

/// The names of a value's properties.
pub fn names(value: &Dynamic) -> Vec<String> {
    match value.as_map_ref() {
        Ok(map) => map.keys().map(ToString::to_string).collect(),
        Err(_) => search(value, "").ok().and_then(std::result::Result::err).unwrap_or_default(),
    }
}

/// The property `name`, or else the names of all of them.
fn search(value: &Dynamic, name: &str) -> Result<std::result::Result<Dynamic, Vec<String>>> {
    let (job, scene, trial) =
        (value.read_lock::<Job>(), value.read_lock::<Scene>(), cast::<Arc<Trial>>(value));
    let mut groups = match () {
        () if let Some(job) = &job => of_job(job, name),
        () if let Some(trial) = &trial => of_trial(trial, name),
        () if let Some(scene) = &scene => vec![
            group(|| Ok(runs::step_fields(scene))),
            group(|| {
                Ok(
                    record! { "x": scene.x(), "x_trial": scene.x() + &scene.step.vector, "gradient": &*scene.iterate().gradient * scene.task().sign() },
                )
            }),
            group(|| Ok(runs::condition_fields(scene))),
        ],
        () if let Some(vector) = value.read_lock::<Vector>().map(|vector| vector.len()) => {
            vec![group(move || Ok(record! { "len": vector }))]
        }
        () if let Some((rows, columns)) =
            value.read_lock::<Matrix>().map(|matrix| matrix.shape()) =>
        {
            vec![group(move || Ok(record! { "rows": rows, "columns": columns }))]
        }
        () if let Some(function) = cast::<Function>(value) => {
            vec![group(move || {
                Ok(
                    record! { "name": function.name.as_str(), "variables": function.formula.graph.symbols.variables.clone(), "parameters": function.formula.open_parameters() },
                )
            })]
        }
        () if let Some(table) = cast::<Table>(value) => {
            let column = move |j: usize| {
                (table.columns[j].clone(), table.rows.iter().map(|row| row[j].clone()).collect())
            };
            let width = value.read_lock::<Table>().map_or(0, |table| table.columns.len());
            vec![group(move || Ok(Field::Record((0..width).map(&column).collect())))]
        }
        () if let Some(own) = cast::<Lagrangian>(value) => vec![
            single("lagrangian", name, move || Ok(own.function.clone())),
            group(|| field(value)),
        ],
        () if value.is::<Arc<Survey>>() => vec![group(|| field(value))],
        () if type_name(value) == "report" || value.is::<Benchmark>() || value.is::<Problem>() => {
            vec![group(|| field(value))]
        }
        () => Vec::new(),
    };
    if let Some(table) = table_of(value, name == "table")? {
        groups.push(single("table", name, move || Ok(table.clone())));
    }
    let mut known = Vec::new();
    for group in groups {
        for (key, value) in group()? {
            if key == name {
                return Ok(Ok(value));
            }
            known.push(key);
        }
    }
    Ok(Err(known))
}

/// The main table of a value. Unless it `is_wanted`, an empty one stands for it.
pub fn table_of(value: &Dynamic, is_wanted: bool) -> Result<Option<Table>> {
    Ok(match () {
        () if let Some(report) = as_report(value) => report.table().cloned(),
        () if let Some(survey) = cast::<Arc<Survey>>(value) => Some(searches::table(&survey)),
        () if !is_wanted => (value.is::<Job>() || value.is::<Benchmark>()).then(Table::default),
        () if let Some(Benchmark(bench, _)) = cast(value) => Some(benches::runs(&bench)),
        () if let Some(job) = value.read_lock::<Job>() => Some(match &job.fit {
            Some(fit) => fits::parameters(fit, &job.run)?,
            None => runs::trace(job.run.trials()),
        }),
        () => None,
    })
}

fn dense_hessian(model: &crate::solve::subproblem::Model) -> Result<Matrix> {
    crate::support::limits::check(
        model.size() as f64,
        crate::support::limits::DENSE_VARIABLES,
        "variables for a dense Hessian",
    )?;
    Ok(model.matrix().clone())
}

fn of_job<'a>(job: &'a Job, name: &'a str) -> Vec<Group<'a>> {
    let run = &job.run;
    let mut groups = vec![
        single("x", name, || Ok(run.x().clone())),
        group(|| Ok(runs::scalar_fields(run))),
        single("done", name, || Ok(run.is_over())),
        single("variables", name, || Ok(dynamic(crate::report::variables(&**run.objective())))),
        single("trace", name, || {
            Ok(Dynamic::from_array(run.trials().iter().cloned().map(Dynamic::from).collect()))
        }),
        single("gradient", name, || Ok(&*run.iterate().gradient * run.task().sign())),
        single("hessian", name, || Ok(dense_hessian(run.model())? * run.task().sign())),
        single("residuals", name, || run.objective().residuals(run.x())),
    ];
    groups.push(single("constraints", name, || Ok(constraints::table(run))));
    groups.extend(job.fit.iter().map(|fit| group(|| fits::fields(fit, run))));
    groups.extend(job.starts.iter().map(|found| group(|| Ok(runs::start_fields(found)))));
    groups.extend(job.global.iter().map(|own| group(|| Ok(searches::global_fields(own, run)))));
    groups.push(group(|| Ok(constraints::fields(run))));
    groups.push(group(|| Ok(proof::fields(run))));
    groups.push(group(|| Ok(runs::evidence(run))));
    groups.push(group(|| Ok(crate::report::optimality::proof_fields(run))));
    groups
}

fn of_trial<'a>(trial: &'a Trial, name: &'a str) -> Vec<Group<'a>> {
    let mut groups = vec![group(|| Ok(runs::trial_fields(trial)))];
    let Some(detail) = &trial.detail else {
        groups.insert(
            0,
            Box::new(move || {
                if ["x", "step"].contains(&name) {
                    trial.detail().map(|_| Vec::new())
                } else {
                    Ok(Vec::new())
                }
            }),
        );
        return groups;
    };
    let (before, outcome) = (detail.before.iterate(), &trial.outcome);
    groups.extend([
        group(|| Ok(runs::workings(&detail.step))),
        group(move || {
            let limits = detail.before.settings().policy.thresholds();
            Ok(record! {
                "x_trial": &before.x + &detail.step.vector,
                "gradient": &*before.gradient * trial.sign,
                "on_boundary": outcome.on_boundary,
                "slope": outcome.slope,
                "armijo_bound": outcome.armijo_bound(limits.armijo),
                "misfit": outcome.misfit(),
            })
        }),
        single("hessian", name, || {
            Ok(dense_hessian(Scene::of(trial)?.narrator().model())? * trial.sign)
        }),
        group(|| Ok(runs::condition_fields(&Scene::of(trial)?))),
    ]);
    groups
}
