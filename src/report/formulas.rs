//! Formulas and their derivatives, written out.

use super::{Block, Field, Report, Typeset, record};
use crate::error::Result;
use crate::linalg::Vector;
use crate::problem::Compiled;
use crate::solver::Objective;
use crate::symbolic::{Derivatives, Formula, Notation, print_name};

fn template(notation: Notation, [text, latex, mathml]: [String; 3]) -> String {
    match notation {
        Notation::Text => text,
        Notation::Latex => latex,
        Notation::MathMl => mathml,
    }
}

fn equation(left: impl Fn(Notation) -> String, right: impl Fn(Notation) -> String) -> Typeset {
    Typeset::new(|notation| {
        let sign = if notation == Notation::MathMl { "<mo>=</mo>" } else { " = " };
        format!("{}{sign}{}", left(notation), right(notation))
    })
}

/// `f(x, y) = …`, as the formula was understood. A list of residuals takes a line for each.
pub fn definition(name: &str, formula: &Formula, is_list: bool) -> Block {
    let body = |root| move |notation| formula.graph.print(root, notation);
    if is_list {
        return Block::Math(formula.roots.iter().map(|root| Typeset::new(body(*root))).collect());
    }
    let head = |notation| {
        let signature = formula.signature();
        let names: Vec<String> =
            signature.split(", ").map(|name| print_name(name, notation)).collect();
        let (name, plain) = (print_name(name, notation), names.join(", "));
        let marked = format!(
            "{name}<mo stretchy=\"false\">(</mo>{}<mo stretchy=\"false\">)</mo>",
            names.join("<mo>,</mo>")
        );
        template(notation, [format!("{name}({signature})"), format!("{name}({plain})"), marked])
    };
    Block::Math(vec![equation(head, body(formula.roots[0]))])
}

/// `left = right`, for a formula whose two roots are the sides.
pub fn model(formula: &Formula) -> Block {
    let side = |place: usize| move |notation| formula.graph.print(formula.roots[place], notation);
    Block::Math(vec![equation(side(0), side(1))])
}

/// `∂f/∂x` for one variable, and `∂²f/∂x∂y` for two.
fn partial(name: &str, by: &[&String], notation: Notation) -> String {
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

/// The names of the rows and of the columns, in each notation.
fn names(derivatives: &Derivatives) -> [[Vec<String>; 2]; 3] {
    [Notation::Text, Notation::Latex, Notation::MathMl]
        .map(|notation| [derivatives.row_names(notation), derivatives.column_names(notation)])
}

pub fn gradient(name: &str, derivatives: &Derivatives) -> Block {
    let names = names(derivatives);
    let line = |(i, id): (usize, &_)| {
        let left = |notation| partial(name, &[&names[notation as usize][0][i]], notation);
        equation(left, |notation| derivatives.print(&[*id], notation).concat())
    };
    Block::Math(derivatives.gradient.iter().enumerate().map(line).collect())
}

/// The upper triangle. With many variables, the entries that are 0 are left out.
pub fn hessian(
    name: &str,
    derivatives: &Derivatives,
    entries: &[Vec<crate::symbolic::Id>],
) -> Vec<Block> {
    let (names, n) = (names(derivatives), entries.len());
    let places = (0..n).flat_map(|i| (i..n).map(move |j| (i, j)));
    let shown = places.filter(|&(i, j)| n <= 4 || !derivatives.is_zero(entries[i][j]));
    let line = |(i, j): (usize, usize)| {
        let left = |notation| {
            let [rows, columns] = &names[notation as usize];
            partial(name, &[&rows[i], &columns[j]], notation)
        };
        equation(left, |notation| derivatives.print(&[entries[i][j]], notation).concat())
    };
    let lines: Vec<Typeset> = shown.map(line).collect();
    let rest = (lines.len() < n * (n + 1) / 2)
        .then(|| Block::Text("The other second derivatives are 0.".into()));
    std::iter::once(Block::Math(lines)).chain(rest).collect()
}

/// The formula with its gradient and Hessian. `n` is the size of an indexed formula.
pub fn derivatives(formula: &Formula, n: Option<usize>, notation: Notation) -> Result<Report> {
    let mut derivatives = Derivatives::new(formula, n)?;
    let entries = derivatives.hessian()?;
    let mut blocks = vec![definition("f", formula, false), gradient("f", &derivatives)];
    blocks.extend(hessian("f", &derivatives, &entries));
    let fields = record! {
        "variables": derivatives.row_names(Notation::Text),
        "formula": formula.print(notation),
        "gradient": derivatives.print(&derivatives.gradient, notation),
        "hessian": entries.iter().map(|row| derivatives.print(row, notation)).collect::<Field>(),
    };
    Ok(Report { blocks, fields })
}

/// The formula, and its value, gradient and Hessian at `x`.
pub fn values(
    formula: &Formula,
    function: &Compiled,
    x: &Vector,
    notation: Notation,
) -> Result<Report> {
    let (value, gradient, hessian) =
        (function.value(x)?, function.gradient(x)?, function.dense_hessian(x)?);
    let objective: &dyn Objective = function;
    if !value.is_finite() {
        return Err(objective.not_finite("the function", x));
    }
    let is_finite = gradient.iter().chain(&hessian).all(|entry| entry.is_finite());
    let at = record! { "value": value, "gradient": gradient, "hessian": hessian };
    let facts = std::iter::once(("at".into(), x.into())).chain(at.clone().into_entries());
    let mut blocks = vec![definition("f", formula, false), Block::Facts(facts.collect())];
    let variables: Field = (0..x.len()).map(|number| formula.variable(number)).collect();
    let mut fields =
        record! { "variables": variables, "formula": formula.print(notation), "at": at };
    if !is_finite {
        let warning = objective.not_finite("a derivative", x).to_string();
        fields.set("warning", warning.as_str());
        blocks.push(Block::Warning(warning));
    }
    Ok(Report { blocks, fields })
}
