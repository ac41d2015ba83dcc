//! What the fuzzer does with each kind of input. Any outcome but a panic or a hang is right.

use std::sync::Arc;

use crate::data::{Series, Sheet};
use crate::formula::{Derivatives, Formula, Node, Notation, Scope, Shape};
use crate::linalg::Vector;
use crate::options::{self, Group, Request};
use crate::problem::{Compiled, Context, Goal, NlModel, Objective};
use crate::script::{Names, Namespace, Origin, Rewritten, cells, is_incomplete};
use crate::support::number;

/// Parses, prints, parses what was printed, differentiates and evaluates.
pub fn formula(text: &str) {
    for shape in [Shape::List, Shape::Equation] {
        drop(Formula::parse(text, shape, &Scope::default()).map_err(|error| error.to_string()));
    }
    let Ok(formula) = Formula::parse(text, Shape::Scalar, &Scope::default()) else { return };
    let printed =
        [Notation::Text, Notation::Latex, Notation::MathMl].map(|notation| formula.print(notation));
    if let Err(error) = Formula::parse(&printed[0], Shape::Scalar, &Scope::default()) {
        panic!("`{text}` was printed as `{}`, which does not parse: {error}", printed[0]);
    }
    if let Ok(mut derivatives) = Derivatives::new(&formula, None, &Default::default()) {
        drop((derivatives.print(&derivatives.gradient, Notation::Text), derivatives.hessian()));
    }
    // A long loop is slow by right, and would hide a real hang.
    let graph = &formula.graph;
    let is_short = |bound| {
        graph.as_number(bound).is_some_and(|value| value.abs() < 20.0)
            || matches!(graph.node(bound), Node::Size | Node::Index(_))
    };
    if graph.contains(|node| matches!(node, Node::Loop(l) if !is_short(l.from) || !is_short(l.to)))
    {
        return;
    }
    let x = Vector::from_fn(formula.size().unwrap_or(3), |i, _| i as f64 - 0.5);
    if let Ok(function) = Compiled::new(Arc::new(formula), Goal::Minimum, x.len()) {
        drop((
            function.value(&x),
            Context::of(&function).gradient(&x),
            function.dense_hessian(&x),
            function.diagnose(&x),
        ));
    }
}

/// Rewrites a script with its `def` lines, which must keep the number of lines.
pub fn script(text: &str) {
    drop((is_incomplete(text), cells(text)));
    let names = Names {
        strings: &Vec::new,
        variables: ["a".into()].into(),
        definitions: ["f".into()].into(),
        is_function: &|name| name == "g",
        origin: Origin { namespace: Namespace(text.len() % 2), ..Origin::default() },
    };
    if let Ok(script) = Rewritten::new(text, names) {
        assert_eq!(script.text.matches('\n').count(), text.matches('\n').count());
        for (line, content) in script.text.lines().enumerate() {
            assert!(text.is_char_boundary(script.locate(line + 1, 1 + content.len() / 2)));
        }
    }
}

pub fn numbers(text: &str) {
    drop((number::parse_rows(text), number::parse_named(text)));
    if let Ok(values) = number::parse_list(text) {
        let written: Vec<String> = values.iter().map(|value| number::exact(*value)).collect();
        assert_eq!(number::parse_list(&written.join(",")), Ok(values));
    }
}

/// Reads a model, and evaluates it at its start.
pub fn nl(bytes: &[u8]) {
    let Ok(NlModel { task, start, .. }) = NlModel::read(bytes, Vec::new(), Vec::new()) else {
        return;
    };
    drop(Context::of(&*task.objective).gradient(&start));
    if let Some(rows) = task.constraints {
        drop((rows.values(&start), rows.jacobian(&start)));
        (0..rows.limits().len()).for_each(|row| drop(rows.row_label(row)));
    }
}

/// Reads a table as a fit does and as a script does, with and without options.
pub fn data(bytes: &[u8]) {
    let names = ["x".to_string(), "y".to_string()];
    let options: [&[(&str, &str)]; 4] = [
        &[],
        &[("columns", "x,y"), ("dates", "ymd")],
        &[("header", "2"), ("decimal", "comma"), ("dates", "dmy")],
        &[("skip", "1"), ("header", "0"), ("last_line", "6")],
    ];
    for (options, wanted) in
        options.into_iter().flat_map(|options| [(options, &names[..]), (options, &[])])
    {
        let mut request = Request::default();
        for (key, text) in options {
            assert!(options::set(&mut request, &[Group::Layout], key, (*text).into()).is_ok());
        }
        let Ok(sheet) = Sheet::from_bytes(
            "data",
            bytes.to_vec(),
            &request.fit.layout,
            wanted,
            Default::default(),
        ) else {
            continue;
        };
        assert!(!sheet.names().concat().contains(char::is_control));
        let places: Vec<usize> =
            wanted.iter().filter_map(|name| sheet.find(name, true).ok()?).collect();
        if let Ok(columns) = sheet.read(&places) {
            assert!(columns.lines.is_sorted_by(|a, b| a < b));
            assert!(columns.values.iter().all(|column| column.len() == columns.lines.len()
                && crate::support::simd::all_finite(column)));
            assert!(!columns.notes.concat().contains(char::is_control));
        }
        if let Ok((all, _)) = sheet.read_all() {
            let length = |own: &Series| match own {
                Series::Numbers(values) => values.len(),
                Series::Texts(texts, _) => texts.len(),
            };
            assert!(all.iter().all(|own| length(own) == length(&all[0])));
        }
    }
}

#[cfg(test)]
mod tests {
    /// The seeds of the fuzzer, and each input on which it has found a fault.
    #[test]
    fn the_kept_inputs_pass() {
        type Target = fn(&[u8]);
        let targets: [(&str, Target); 5] = [
            ("nl", super::nl),
            ("formula", |bytes| super::formula(&String::from_utf8_lossy(bytes))),
            ("script", |bytes| super::script(&String::from_utf8_lossy(bytes))),
            ("numbers", |bytes| super::numbers(&String::from_utf8_lossy(bytes))),
            ("data", super::data),
        ];
        for (name, target) in targets {
            let path = format!("{}/tests/data/fuzz-{name}.txt", env!("CARGO_MANIFEST_DIR"));
            let inputs = std::fs::read_to_string(path).unwrap();
            assert!(inputs.lines().count() > 3);
            inputs.lines().for_each(|line| target(line.replace("\\n", "\n").as_bytes()));
        }
    }

    #[test]
    fn no_mutation_of_a_model_breaks_its_reader() {
        let seeds = include_str!("../tests/data/fuzz-nl.txt").replace("\\n", "~");
        let seeds = Vec::from_iter(seeds.lines().map(|seed| Vec::from_iter(seed.split('~'))));
        let (mut random, pieces) = (fastrand::Rng::with_seed(9), seeds.concat());
        for _ in 0..20_000 {
            let mut lines = seeds[random.usize(..seeds.len())].clone();
            let (at, piece) = (random.usize(10..lines.len()), pieces[random.usize(..pieces.len())]);
            lines.splice(at..at + random.usize(..2), (random.u8(..4) > 0).then_some(piece));
            let mut bytes = lines.join("\n").into_bytes();
            for _ in 0..random.usize(..3) {
                let at = random.usize(..bytes.len());
                bytes[at] = b"0123456789-.e bnvo"[random.usize(..18)];
            }
            let outcome = std::panic::catch_unwind(|| super::nl(&bytes));
            assert!(outcome.is_ok(), "{}", bytes.escape_ascii());
        }
    }

    #[test]
    fn no_jumble_of_cells_breaks_the_reader() {
        let pieces: Vec<&str> = "x~y~1~2~0~1.900~2,5~1e308~,~,~,~;~\t~ ~ ~|~\n~\n~\n~\n~x,y\n~1,2\n~3;4\n~5 6\n~\"~\"~#~%~$~(~)~-~:~.~/~é~\u{1b}~\
        NA~Total~Mean~N~s~ d~2021-03-01~01/02/21~20210301~T~23:59~00:01:00~Z~+01:00~Mar~PT1H~#N/A~---~年"
        .split('~')
        .collect();
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..800 {
            let text: String =
                (0..random.usize(..40)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let outcome =
                std::panic::catch_unwind(|| super::data(format!("x,y\n{text}").as_bytes()));
            assert!(
                outcome.is_ok()
                    && std::panic::catch_unwind(|| super::data(text.as_bytes())).is_ok(),
                "{text:?}"
            );
        }
    }
}
