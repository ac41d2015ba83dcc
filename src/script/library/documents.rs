//! Notes, tables, files and the notebook's own settings.

use crate::script::values::ordered;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rhai::{Dynamic, Map};

use super::pictures::named_runs;
use super::{Builtin, given};
use crate::formula::Notation;
use crate::global::Survey;
use crate::job::Job;
use crate::linalg::as_column;
use crate::report::figure::{self, Figure, Format, View};
use crate::report::versus::{self, Versus};
use crate::report::{
    Block, Document, Exportable, Field, Table, benches, latex_grid, latex_matrix, runs,
};
use crate::script::notebook::replays::replay_source;
use crate::script::operators::properties;
use crate::script::values::arguments;
use crate::script::values::arguments::{Call, cast, check_keys, entry, expected};
use crate::script::values::entries::{Entries, Symbolic};
use crate::script::values::function::Function;
use crate::script::values::value;
use crate::script::values::value::Benchmark;
use crate::solve::Scene;
use crate::support::error::{Result, fail};

pub const FUNCTIONS: &[Builtin] = &[
    Builtin {
        usage: "show(value)",
        about: "Displays a value as the REPL would, rounded. `print` gives numbers in full.",
        example: "show(hess(\"x^2*y\"));",
        arity: 1..=1,
        call: |call| shown(call, value::blocks(call.arguments[0], call.digits())?),
    },
    Builtin {
        usage: "heading(text)",
        about: "A heading, in the terminal and in exports.",
        example: "heading(\"First iteration\");",
        arity: 1..=1,
        call: |call| shown(call, vec![Block::Heading(call.read(0, arguments::text)?)]),
    },
    Builtin {
        usage: "note(text)",
        about: "Text in Markdown, with LaTeX mathematics between $…$ or $$…$$. HTML stays text. A line end counts as a space, and an empty line begins a paragraph. Between backticks, a backslash needs no doubling.",
        example: "note(`The **radius** $\\Delta_0$ is ${fmt(1/3)}.`);",
        arity: 1..=1,
        call: |call| shown(call, vec![Block::note(&call.read(0, arguments::text)?)]),
    },
    Builtin {
        usage: "fmt(value, digits?)",
        about: "A number, a vector or a matrix as text, rounded to significant digits.",
        example: "fmt(vector([1/3, 2/3]), 3)",
        arity: 1..=2,
        call: |call| {
            given(value::rounded_text(
                call.arguments[0],
                call.optional(1, arguments::count)?.unwrap_or(call.digits()).min(17),
            ))
        },
    },
    Builtin {
        usage: "digits(count)",
        about: "Sets the significant digits that are shown, from 1 to 17.",
        example: "digits(10);\npi",
        arity: 1..=1,
        call: |call| call.host.journal.set_digits(call.read(0, arguments::count)?).and_then(given),
    },
    Builtin {
        usage: "table(columns, rows)\ntable(maps)\ntable(map)",
        about: "A table, from names and an array of rows, from an array of maps, or from a map of columns. A column is a property, and a row is an index.",
        example: "table([\"k\", \"square\"], [[2, 4], [3, 9]])",
        arity: 1..=2,
        call: table,
    },
    Builtin {
        usage: "versus(figures, source?)",
        about: "Sets figures printed in a source beside computed ones. Each is [label, printed text, computed], with the reason for a slip as a fourth entry. A label may be a pair: its key in JSON, and its name in words. source heads the column of printed figures. A figure agrees if it is within one unit of its last printed digit; else it is an erratum if it has a reason, rounding if it is within 0.5%, and otherwise differs.",
        example: "versus([[\"root\", \"1.414\", sqrt(2)], [\"pi\", \"3.41\", pi, \"two digits are swapped\"]]);",
        arity: 1..=2,
        call: versus,
    },
    Builtin {
        usage: "pause()",
        about: "Waits for Enter, under --step and :replay, which also wait whenever the screen is full. Otherwise it does nothing.",
        example: "note(\"One.\");\npause();\nnote(\"Two.\");",
        arity: 0..=0,
        call: |call| {
            call.host.journal.frontend.pause();
            given(())
        },
    },
    Builtin {
        usage: "replay(name)",
        about: "Replays a worked example, apart from your variables.",
        example: "replay(\"hard-case\");",
        arity: 1..=1,
        call: |call| {
            let name = call.read(0, arguments::text)?;
            // A file could replay itself without end.
            replay_source(&name)?;
            (call.host.replay)(&call.host.journal, &name).map(|_| Dynamic::UNIT)
        },
    },
    Builtin {
        usage: "out(cell)",
        about: "The value of an earlier cell of the REPL. `ans` is the last one.",
        example: "try { out(1) } catch (error) { print(error) }",
        arity: 1..=1,
        call: |call| {
            let number = call.read(0, arguments::count)?;
            let value = call.host.shared().outputs.get(&number).cloned();
            value.map_or_else(
                || {
                    fail!(
                        "cell {number} has no value, or its value has been dropped to free memory"
                    )
                },
                Ok,
            )
        },
    },
    Builtin {
        usage: "json(value)",
        about: "Any value as JSON text, with numbers in full.",
        example: "print(json(step([1], [[2]])));",
        arity: 1..=1,
        call: |call| given(value::field(call.arguments[0])?.to_json()),
    },
    Builtin {
        usage: "latex(value)",
        about: "A formula, a derivative, a vector, a matrix or a table as LaTeX text.",
        example: "print(latex(grad(\"x^2/y\")));",
        arity: 1..=1,
        call: latex,
    },
    Builtin {
        usage: "save(value, file, options?)",
        about: "Writes a value in the format that the name ends in: a figure as .svg, .png or .pdf, with the options style (slide or paper) and size ([width, height]); a table or a run's trace as .csv or .tex, anything as .json, .md or .html. A file that exists is replaced only after asking, or under #{replace: true}.",
        example: "let run = minimize(problem(\"ROS\"));\nsave(run, \"trace.csv\");\nsave(plot(run), \"path.svg\");",
        arity: 2..=3,
        call: save,
    },
    Builtin {
        usage: "export_all(file, options?)",
        about: "Writes all that has been shown so far as .html, as a Jupyter notebook in .ipynb, or as .md with its figures in SVG files beside it. The options are title, which is otherwise the first heading, and replace.",
        example: "show(minimize(\"x^4 + x\", [1]));\nexport_all(\"notes.html\", #{title: \"A quartic\"});",
        arity: 1..=2,
        call: |call| {
            let (path, map) = (call.read(0, arguments::text)?, call.options(1)?);
            let (title, replace) = file_options(&map)?;
            crate::support::files::refuse_input(Path::new(&path))?;
            call.host.journal.export(Path::new(&path), title.as_deref(), replace).and_then(given)
        },
    },
    Builtin {
        usage: "assert(condition, message?)",
        about: "Stops the script with an error unless the condition holds.",
        example: "assert(abs(minimize(\"(x - 3)^2\", [0]).x[0] - 3) < 1e-9, \"the minimum is at 3\");",
        arity: 1..=2,
        call: |call| match call.read(0, arguments::flag)? {
            true => given(()),
            false => fail!(
                "assertion failed{}",
                call.optional(1, arguments::text)?
                    .map_or(String::new(), |message| format!(": {message}"))
            ),
        },
    },
    Builtin {
        usage: "exit(status?)",
        about: "Ends the script, with an exit status from 0 to 255. What --export names is still written.",
        example: "if minimize(\"x^2\", [1]).status != \"converged\" { exit(1) }",
        arity: 0..=1,
        call: exit,
    },
];

fn exit(call: &mut Call) -> Result<Dynamic> {
    let status = match call.arguments.first() {
        Some(text) if text.is_string() => {
            fail!("an exit status is a number, not text"; "print the text, and then write exit(1) for a failure")
        }
        Some(_) => call.read(0, arguments::number)?,
        None => 0.0,
    };
    if status != f64::from(status as u8) {
        fail!(
            "an exit status is a whole number from 0 to 255, not {}",
            crate::support::number::exact(status)
        );
    }
    call.host.shared().exit_status = Some(status as u8);
    call.host.is_exiting.store(true, Ordering::Relaxed);
    fail!("the script has exited")
}

fn shown(call: &Call, blocks: Vec<Block>) -> Result<Dynamic> {
    call.host.journal.show(blocks);
    given(())
}

fn table_of(value: &Dynamic) -> Result<Option<Table>> {
    let trace = || value::as_trials(value).map(|trials| runs::trace(&trials));
    Ok(cast(value)
        .or_else(|| value::as_table(value))
        .or_else(trace)
        .or(properties::table_of(value, true)?))
}

fn table(call: &mut Call) -> Result<Dynamic> {
    if let Some(columns) = ordered::entries(call.arguments[0], |name, cells| {
        Ok((name.to_string(), arguments::array(cells).map_err(|error| error.within(name))?))
    }) {
        let (names, columns): (Vec<_>, Vec<_>) = columns.into_iter().collect::<Result<_>>()?;
        let row = |at: usize| {
            columns
                .iter()
                .map(|own: &rhai::Array| own.get(at).map_or(Ok(Field::Null), value::field))
                .collect()
        };
        let rows = (0..columns.iter().map(Vec::len).max().unwrap_or(0))
            .map(row)
            .collect::<Result<Vec<_>>>()?;
        return given(Table::new(&names, rows));
    } else if call.count() == 1 {
        return given(
            table_of(call.arguments[0])?
                .ok_or_else(|| expected("an array of maps", call.arguments[0]))?,
        );
    }
    let columns: Vec<String> = call.read(0, arguments::array)?.iter().map(value::to_text).collect();
    let row = |row: &Dynamic| match arguments::array(row)? {
        cells if cells.len() == columns.len() => cells.iter().map(value::field).collect(),
        cells => fail!("a row has {} cells, but there are {} columns", cells.len(), columns.len()),
    };
    let rows: Vec<Vec<Field>> =
        call.read(1, arguments::array)?.iter().map(row).collect::<Result<_>>()?;
    given(Table::new(&columns, rows))
}

fn versus(call: &mut Call) -> Result<Dynamic> {
    let figure = |row: &Dynamic| match &arguments::array(row)?[..] {
        [label, printed, computed, why @ ..] if why.len() <= 1 => {
            let why = why.first().filter(|why| !why.is_unit()).map(arguments::text).transpose()?;
            let names = match cast::<rhai::Array>(label).as_deref() {
                Some([key, name]) => [arguments::text(key)?, arguments::text(name)?],
                _ => [arguments::text(label)?, arguments::text(label)?],
            };
            Versus::new(names, arguments::text(printed)?, arguments::number(computed)?, why)
        }
        _ => fail!("expected rows such as [\"mu\", \"3.97\", s.mu]"),
    };
    let figures: Vec<Versus> =
        call.read(0, arguments::array)?.iter().map(figure).collect::<Result<_>>()?;
    let source = call.optional(1, arguments::text)?.unwrap_or("printed".into());
    call.host.shared().figures.extend(figures.clone());
    shown(call, versus::blocks(&figures, &source, call.digits()))
}

fn latex(call: &mut Call) -> Result<Dynamic> {
    let (value, digits) = (&*call.arguments[0], call.digits());
    given(match () {
        () if value.is::<Function>() || value.is_string() => {
            call.open_function(0, false)?.formula.print(Notation::Latex)
        }
        () if let Some(symbolic) = cast::<Symbolic>(value) => {
            latex_grid(&symbolic.print(Notation::Latex)?)
        }
        () if let Some(entries) = cast::<Entries>(value) => {
            latex_grid(&entries.print(Notation::Latex))
        }
        () if let Some(table) = table_of(value)? => table.to_latex(digits),
        () => {
            let matrix =
                cast(value).as_ref().map(as_column).map_or_else(|| arguments::matrix(value), Ok)?;
            latex_matrix(&matrix, digits)
        }
    })
}

/// The title, and whether to replace the file.
fn file_options(map: &Map) -> Result<(Option<String>, bool)> {
    check_keys(map, &["replace", "title"])?;
    let title = entry(map, "title", arguments::text)?;
    Ok((title, entry(map, "replace", arguments::flag)?.unwrap_or(false)))
}

fn image_format(options: &Map) -> Result<Format> {
    let style = |value: &Dynamic| {
        crate::options::Setting::Text(arguments::text(value)?).one_of(&Format::STYLES)
    };
    let size = |value: &Dynamic| match arguments::vector(value)?.as_slice() {
        &[width, height]
            if [width, height].iter().all(|side| Format::SIDES.contains(&(*side as u32))) =>
        {
            Ok([width as u32, height as u32])
        }
        _ => crate::support::error::fail!(
            "expected a width and a height, each from {} to {}",
            Format::SIDES.start(),
            Format::SIDES.end()
        ),
    };
    let style = entry(options, "style", style)?.unwrap_or(Format::PLAIN);
    Ok(Format { size: entry(options, "size", size)?.unwrap_or(style.size), ..style })
}

fn save(call: &mut Call) -> Result<Dynamic> {
    let (value, name, digits) =
        (&*call.arguments[0], call.read(1, arguments::text)?, call.digits());
    let (mut options, path) = (call.options(2)?, Path::new(&name));
    check_keys(&options, &["replace", "title", "style", "size"])?;
    let format = image_format(&options)?;
    options.retain(|key, _| key != "style" && key != "size");
    let (title, replace) = file_options(&options)?;
    let ending = crate::support::files::extension(path);
    let trials = cast::<Job>(value)
        .filter(|job| job.fit.is_none())
        .map(|job| job.run.trials().to_vec())
        .or_else(|| value::as_trials(value));
    let (table, full_table) = match cast(value) {
        Some(Benchmark(bench, cost)) => (Some(benches::grid(&bench, cost)), table_of(value)?),
        None => (table_of(value)?, trials.map(|trials| runs::full_trace(&trials))),
    };
    let figure: Option<Arc<Figure>> = match () {
        () if !["svg", "png", "pdf"].contains(&ending.as_str()) => cast(value),
        () if let Some(job) = cast::<Job>(value) => Some(figure::of_job(&job, None)?.into()),
        () if let Some(runs) = named_runs(value)? => {
            Some(figure::of_runs(&runs, None, View::default())?.into())
        }
        () if let Some(survey) = cast::<Arc<Survey>>(value) => {
            Some(figure::of_survey(&survey, None, &call.host.cancel)?.into())
        }
        () if let Some(scene) = cast::<Scene>(value) => Some(figure::of_step(&scene, None)?.into()),
        () if let Some(Benchmark(bench, cost)) = cast(value) => {
            Some(figure::profiles(&bench.costs(cost), cost.meaning())?.into())
        }
        () => cast(value).or_else(|| value::as_report(value)?.figure().cloned()),
    };
    let (blocks, fields) = (value::blocks(value, digits)?, value::field(value)?);
    let title = title
        .or_else(|| Some(format!("A run of {}", value.read_lock::<Job>()?.run.strategy())))
        .or_else(|| Document::title_of(&blocks))
        .unwrap_or_else(|| crate::support::files::stem(path));
    let document = Document { title: &title, blocks: &blocks, digits };
    let files = Exportable {
        document,
        table: table.as_ref(),
        full_table: full_table.as_ref(),
        figure: figure.as_deref(),
        format,
        fields: Some(&fields),
    }
    .files(path)?;
    crate::support::files::refuse_input(path)?;
    call.host.journal.write_files(&files, replace).and_then(given)
}
