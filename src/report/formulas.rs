//! Formulas and their derivatives, written out.

use std::sync::Arc;

use super::{Block, Field, Report, Typeset, record};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::linalg::Vector;
use crate::problem::Compiled;
use crate::symbolic::{Derivatives, Formula, Id, Notation, print_name};
use crate::task::{Context, Goal, Objective};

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

/// `f(x, y)`.
fn head(name: &str, formula: &Formula, notation: Notation) -> String {
    let signature = formula.signature();
    let names: Vec<String> =
        formula.parameters().iter().map(|(name, _)| print_name(name, notation)).collect();
    let (name, plain) = (print_name(name, notation), names.join(", "));
    let marked = format!(
        "{name}<mo stretchy=\"false\">(</mo>{}<mo stretchy=\"false\">)</mo>",
        names.join("<mo>,</mo>")
    );
    template(notation, [format!("{name}({signature})"), format!("{name}({plain})"), marked])
}

/// `f(x, y) = …`, as the formula was understood. A list of residuals takes a line for each.
pub fn definition(name: &str, formula: &Arc<Formula>, is_list: bool) -> Block {
    let line = |root: &Id| {
        let (name, formula, root) = (name.to_string(), formula.clone(), *root);
        Typeset::new(move |notation| match formula.graph.print(root, notation) {
            body if is_list => body,
            body => equation(&head(&name, &formula, notation), &body, notation),
        })
    };
    Block::Math(formula.roots.iter().map(line).collect())
}

/// `left = right`, for a formula whose two roots are the sides.
pub fn model(formula: &Formula) -> Block {
    let formula = formula.clone();
    Block::Math(vec![Typeset::new(move |notation| {
        let [left, right] = [0, 1].map(|side| formula.graph.print(formula.roots[side], notation));
        equation(&left, &right, notation)
    })])
}

/// `∂f/∂x` for one variable, and `∂²f/∂x∂y` for two.
fn partial(name: &str, by: &[String], notation: Notation) -> String {
    let name = print_name(name, notation);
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
    let mut derivatives = Derivatives::new(formula, n, cancel)?;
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

/// The formula, and its value, gradient and Hessian at `x`.
pub fn values(formula: &Arc<Formula>, x: &Vector, notation: Notation) -> Result<Report> {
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
    let at = record! { "value": value, "gradient": gradient, "hessian": hessian.ok() };
    let facts = std::iter::once(("at".into(), x.into())).chain(at.clone().into_entries());
    let mut blocks = vec![definition("f", formula, false), Block::Facts(facts.collect())];
    let mut fields = record! { "variables": super::variables(objective), "formula": formula.print(notation), "at": at };
    if let Some(warning) = warning {
        fields.set("warning", warning.as_str());
        blocks.push(Block::Warning(warning));
    }
    Ok(Report { blocks, fields })
}
