//! Formulas and their derivatives, written out.

use std::sync::Arc;

use super::{Block, Field, Report, Typeset, classification, latex_grid, record};
use crate::formula::{Derivatives, Formula, Id, Notation, is_name, print_name};
use crate::linalg::Vector;
use crate::problem::{Compiled, Context, Goal, Objective};
use crate::solve::optimality::Classification;
use crate::support::cancel::Cancel;
use crate::support::error::Result;
use crate::support::limits;

fn template(notation: Notation, [text, latex, mathml]: [String; 3]) -> String {
    match notation {
        Notation::Text => text,
        Notation::Latex => latex,
        Notation::MathMl => mathml,
    }
}

fn equation(left: &str, right: &str, notation: Notation) -> String {
    format!("{left}{}{right}", if notation == Notation::MathMl { "<mo>=</mo>" } else { " = " })
}

/// `f(x, y) = body`, or `(x, y) ↦ body` if it has no name. Parameters follow a semicolon.
fn headed(name: &str, formula: &Formula, body: &str, notation: Notation) -> String {
    let is_marked = notation == Notation::MathMl;
    let [comma, semicolon] = if is_marked { ["<mo>,</mo>", "<mo>;</mo>"] } else { [", ", "; "] };
    let listed = |names: Vec<&str>| {
        names.into_iter().map(|name| print_name(name, notation)).collect::<Vec<_>>().join(comma)
    };
    let mut list = match notation {
        Notation::Text => formula.signature(),
        _ => listed(formula.parameters().into_iter().map(|(name, _)| name).collect()),
    };
    let open = formula.open_parameters();
    if !open.is_empty() {
        list.extend([semicolon, &listed(open.clone())]);
    }
    let list = match is_marked {
        _ if name.is_empty() && is_name(&formula.signature()) && open.is_empty() => list,
        true => format!("<mo stretchy=\"false\">(</mo>{list}<mo stretchy=\"false\">)</mo>"),
        false => format!("({list})"),
    };
    match name {
        "" => list + [" ↦ ", r" \mapsto ", "<mo>↦</mo>"][notation as usize] + body,
        _ => equation(&(print_name(name, notation) + &list), body, notation),
    }
}

/// The roots of `formula` in rows of `columns`, each abridged to its share of the output limit.
pub fn cells(formula: &Formula, columns: usize, notation: Notation) -> Vec<Vec<String>> {
    let share = (limits::PRINTED_BYTES / formula.roots.len()).max(2000);
    let cell = |root: &Id| formula.graph.print_within(*root, notation, share);
    formula.roots.chunks(columns).map(|row| row.iter().map(cell).collect()).collect()
}

/// A matrix of formulas. As text, each row takes a line.
pub fn grid(name: &str, formula: &Arc<Formula>, columns: usize, is_vector: bool) -> Block {
    let (name, formula) = (name.to_string(), formula.clone());
    Block::Math(vec![Typeset::new(move |notation| {
        let rows = cells(&formula, columns, notation);
        let joined = |cell: &str, row: &str| {
            rows.iter().map(|cells| cells.join(cell)).collect::<Vec<_>>().join(row)
        };
        let body = match notation {
            Notation::Text if is_vector => format!("\n  [{}]", joined("", ",\n   ")),
            Notation::Text => format!("\n  [[{}]]", joined(", ", "],\n   [")),
            Notation::Latex => latex_grid(&rows),
            Notation::MathMl => format!(
                "<mrow><mo>(</mo><mtable><mtr><mtd>{}</mtd></mtr></mtable><mo>)</mo></mrow>",
                joined("</mtd><mtd>", "</mtd></mtr><mtr><mtd>")
            ),
        };
        headed(&name, &formula, &body, notation).replacen(" \n", "\n", 1)
    })])
}

/// `f(x, y) = …`, as the formula was understood. A list of residuals takes a line for each.
pub fn definition(name: &str, formula: &Arc<Formula>, is_list: bool) -> Block {
    let line = |root: &Id| {
        let (name, formula, root) = (name.to_string(), formula.clone(), *root);
        Typeset::new(move |notation| match formula.written().graph.print(root, notation) {
            body if is_list && !formula.is_array() => body,
            body => headed(&name, &formula, &body, notation),
        })
    };
    Block::Math(formula.written().roots.iter().map(line).collect())
}

/// `left = right`, for a formula whose two roots are the sides.
pub fn model(formula: &Formula) -> Block {
    let formula = formula.written().clone();
    Block::Math(vec![Typeset::new(move |notation| {
        let [left, right] = [0, 1].map(|side| formula.graph.print(formula.roots[side], notation));
        equation(&left, &right, notation)
    })])
}

/// `∂f/∂x` for one variable, and `∂²f/∂x∂y` for two.
fn partial(name: &str, by: &[String], notation: Notation) -> String {
    let name = print_name(if name.is_empty() { "f" } else { name }, notation);
    let forms = match by {
        [a, b] if a == b => [
            format!("∂²{name}/∂{a}²"),
            format!(r"\frac{{\partial^2 {name}}}{{\partial {{{a}}}^2}}"),
            format!(
                "<mfrac><mrow><msup><mo>∂</mo><mn>2</mn></msup>{name}</mrow><mrow><mo>∂</mo><msup><mrow>{a}</mrow><mn>2</mn></msup></mrow></mfrac>"
            ),
        ],
        [a, b] => [
            format!("∂²{name}/∂{a}∂{b}"),
            format!(r"\frac{{\partial^2 {name}}}{{\partial {a}\,\partial {b}}}"),
            format!(
                "<mfrac><mrow><msup><mo>∂</mo><mn>2</mn></msup>{name}</mrow><mrow><mo>∂</mo>{a}<mo>∂</mo>{b}</mrow></mfrac>"
            ),
        ],
        _ => [
            format!("∂{name}/∂{}", by[0]),
            format!(r"\frac{{\partial {name}}}{{\partial {}}}", by[0]),
            format!("<mfrac><mrow><mo>∂</mo>{name}</mrow><mrow><mo>∂</mo>{}</mrow></mfrac>", by[0]),
        ],
    };
    template(notation, forms)
}

/// The derivative `entry`, which is by the variables `by`.
fn derivative(name: &str, derivatives: &Arc<Derivatives>, by: Vec<Id>, entry: Id) -> Typeset {
    let (name, derivatives) = (name.to_string(), derivatives.clone());
    Typeset::new(move |notation| {
        let left = partial(&name, &derivatives.print(&by, notation), notation);
        equation(&left, &derivatives.print(&[entry], notation).concat(), notation)
    })
}

pub fn gradient(name: &str, derivatives: &Arc<Derivatives>) -> Block {
    let line = |(by, entry): (&Id, &Id)| derivative(name, derivatives, vec![*by], *entry);
    Block::Math(derivatives.rows.iter().zip(&derivatives.gradient).map(line).collect())
}

/// The upper triangle. With many variables, the entries that are 0 are left out.
pub fn hessian(name: &str, derivatives: &Arc<Derivatives>, entries: &[Vec<Id>]) -> Vec<Block> {
    let n = entries.len();
    let places = (0..n).flat_map(|i| (i..n).map(move |j| (i, j)));
    let shown = places.filter(|&(i, j)| n <= 4 || !derivatives.is_zero(entries[i][j]));
    let line = |(i, j): (usize, usize)| {
        derivative(
            name,
            derivatives,
            vec![derivatives.rows[i], derivatives.columns[j]],
            entries[i][j],
        )
    };
    let lines: Vec<Typeset> = shown.map(line).collect();
    let rest = (lines.len() < n * (n + 1) / 2)
        .then(|| Block::Text("The other second derivatives are 0.".into()));
    std::iter::once(Block::Math(lines)).chain(rest).collect()
}

/// The formula with its gradient and Hessian. `n` is the size of an indexed formula.
pub fn derivatives(
    formula: &Arc<Formula>,
    n: Option<usize>,
    notation: Notation,
    cancel: &Cancel,
) -> Result<Report> {
    let mut derivatives = Derivatives::as_written(formula, n, true, cancel)?;
    let (entries, derivatives) = (derivatives.hessian()?, Arc::new(derivatives));
    let mut blocks = vec![definition("f", formula, false), gradient("f", &derivatives)];
    blocks.extend(hessian("f", &derivatives, &entries));
    let fields = record! {
        "variables": derivatives.print(&derivatives.rows, Notation::Text),
        "formula": formula.print(notation),
        "gradient": derivatives.print(&derivatives.gradient, notation),
        "hessian": entries.iter().map(|row| derivatives.print(row, notation)).collect::<Field>(),
    };
    Ok(Report { blocks, fields })
}

/// The formula, and its value, gradient and Hessian at `x`, with the kind of point that it is.
pub fn values(
    formula: &Arc<Formula>,
    x: &Vector,
    notation: Notation,
    cancel: &Cancel,
) -> Result<Report> {
    let function = Compiled::new(formula.clone(), Goal::Minimum, x.len())?;
    let (objective, value): (&dyn Objective, _) = (&function, function.value(x)?);
    if !value.is_finite() {
        return Err(objective.not_finite("the function", x));
    }
    let (gradient, hessian) = (Context::of(&function).gradient(x)?, function.dense_hessian(x));
    let is_finite = gradient.iter().chain(hessian.iter().flatten()).all(|entry| entry.is_finite());
    let warning = match &hessian {
        _ if !is_finite => Some(objective.not_finite("a derivative", x).to_string()),
        Err(error) => Some(format!("the Hessian is left out: {}", error.message())),
        Ok(_) => None,
    };
    let is_judged = warning.is_none() && (1..=limits::CLASSIFIED_VARIABLES).contains(&x.len());
    let found = is_judged.then(|| Classification::new(objective, x, cancel)).transpose()?;
    let mut at = record! { "value": value, "gradient": gradient, "hessian": hessian.ok() };
    let facts = std::iter::once(("at".into(), x.into())).chain(at.clone().into_entries());
    let facts = facts.chain(found.iter().flat_map(classification::facts));
    found.iter().for_each(|found| at.extend(classification::fields(found)));
    let mut blocks = vec![definition("f", formula, false), Block::Facts(facts.collect())];
    let mut fields = record! { "variables": super::variables(objective), "formula": formula.print(notation), "at": at };
    if let Some(warning) = warning {
        fields.set("warning", warning.as_str());
        blocks.push(Block::Warning(warning));
    }
    Ok(Report { blocks, fields })
}
