//! The Lagrangian and the KKT conditions: written out, at a point, and proven at the end of a run.

use std::sync::Arc;

use super::block::Typeset;
use super::{Block, Field, Report, Table, formulas, record};
use crate::formula::{Constraints, Extent, Formula, Notation, Sense};
use crate::global::{self, Conditions};
use crate::linalg::Vector;
use crate::problem::{Goal, Task};
use crate::solve::Run;
use crate::solve::optimality::PointKind;
use crate::support::error::{Result, fail};
use crate::support::{limits, number};

const SIGNS: &str = "Each multiplier is the rate at which the best f changes with the right side of its constraint. With constraints c(x) ≥ 0 and L = f − Σ λc, as in Nocedal and Wright, it is their λ. With g(x) ≤ 0 and L = f + Σ μg, as in Boyd and Vandenberghe, it is −μ.";

pub fn proof_fields(run: &Run) -> Field {
    let enclosure = global::enclosure(run);
    record! { "proven": enclosure.is_some(), "enclosure": enclosure }
}

pub fn proof_summary(run: &Run) -> Option<Block> {
    let what = match run.objective().goal() {
        Goal::Root => "a single root",
        _ if run.task().maximises => "a strict local maximum",
        _ => "a strict local minimum",
    };
    let place = match global::enclosure(run)? {
        0.0 => "at x itself".into(),
        // One digit, rounded up.
        distance => {
            let unit = 10_f64.powf(distance.log10().floor());
            format!("within {} of x", number::rounded((distance / unit + 1.0).floor() * unit, 1))
        }
    };
    Some(Block::Text(format!("Interval arithmetic proves that {what} lies {place}.")))
}

/// L = f − Σ λ·(left − right), with a report of the conditions. The constraints are written one by one.
pub fn lagrangian(f: &Formula, constraints: &Constraints) -> Result<(Formula, Report)> {
    let (given, mut pairs) = (&constraints.formula, Vec::new());
    for relation in &constraints.relations {
        if !relation.is_single() {
            fail!("`kkt` takes constraints that are written one by one"; "for an `each` or an array, classify(f, x, #{{subject_to: …}}) gives the conditions at a point");
        }
        match *relation.sides(&given.roots) {
            [end, middle, other] => pairs.extend([
                (middle, end, relation.sense.reversed()),
                (middle, other, relation.sense),
            ]),
            [left, right] => pairs.push((left, right, relation.sense)),
            _ => {}
        }
    }
    let Some(n) = f.size().filter(|n| *n <= limits::PRINTED_VARIABLES) else {
        fail!("`kkt` takes up to {} variables, of a declared size", limits::PRINTED_VARIABLES; "declare it, as in def f(x[3])")
    };
    let sides = Vec::from_iter(pairs.iter().flat_map(|(left, right, _)| [*left, *right]));
    let mut whole = Formula::joined(&[f, &given.copied(&sides, |node| node)])?;
    let (graph, mut root) = (&mut whole.graph, whole.roots[0]);
    let (mut rows, mut names) = (Vec::new(), Vec::new());
    for (number, (sides, (.., sense))) in (1..).zip(whole.roots[1..].chunks(2).zip(&pairs)) {
        let mut name = if pairs.len() == 1 { "lambda".into() } else { format!("lambda{number}") };
        while graph.symbols.variables.contains(&name) {
            name.push('_');
        }
        let symbols = &mut graph.symbols;
        symbols.extents.extend(
            symbols.extents.last().map(|last| Extent { first: last.end(), shape: Vec::new() }),
        );
        symbols.variables.push(name.clone());
        let (weight, excess) = (graph.named(&name)?, graph.sub(sides[0], sides[1]));
        let term = graph.mul(weight, excess);
        root = graph.sub(root, term);
        let text = |id| graph.print(id, Notation::Text);
        let (sign, slack) = match sense {
            Sense::Equal => ("any".into(), Field::Null),
            _ => (format!("{name} {} 0", sense.symbol()), format!("{} = 0", text(term)).into()),
        };
        rows.push(vec![
            format!("{} {} {}", text(sides[0]), sense.symbol(), text(sides[1])).into(),
            sign.into(),
            slack,
        ]);
        names.push(name);
    }
    whole.graph.symbols.is_declared = true;
    let whole = Arc::new(whole.copied(&[root], |node| node));
    let slopes =
        (0..n).map(|j| whole.derivative(&whole.variable(j))).collect::<Result<Vec<_>>>()?;
    let texts =
        Vec::from_iter(slopes.iter().map(|slope| format!("{} = 0", slope.print(Notation::Text))));
    let equation = |slope: Formula| {
        Typeset::new(move |notation| {
            slope.print(notation)
                + if notation == Notation::MathMl { "<mo>=</mo><mn>0</mn>" } else { " = 0" }
        })
    };
    let table = Table::new(["feasibility", "sign at a minimum", "complementarity"], rows);
    let fields =
        record! { "multipliers": names, "stationarity": texts, "constraints": table.records() };
    let blocks = vec![
        Block::Text("The Lagrangian is".into()),
        formulas::definition("L", &whole, false),
        Block::Text("At a minimum where LICQ holds, so that the gradients of the active constraints are independent, its derivative by each variable vanishes:".into()),
        Block::Math(slopes.into_iter().map(equation).collect()),
        Block::Table(table),
        Block::Text(format!("At a maximum the signs are reversed. {SIGNS}")),
    ];
    Ok((Formula::clone(&whole), Report { blocks, fields }))
}

fn reason(found: &Conditions) -> &'static str {
    match found.kind {
        _ if !found.violated.is_empty() => "The point is not feasible.",
        PointKind::Unknown if !found.licq => {
            "LICQ fails, and the multipliers that were tried do not meet the KKT conditions. The point may be an optimum all the same."
        }
        _ if !found.is_balanced => {
            "No multipliers balance the gradient of f, so this is no KKT point: f slopes along the active constraints."
        }
        _ if !found.has_signs => {
            "The multipliers balance the gradient, but their signs suit neither a minimum nor a maximum: f falls off one constraint and rises off another."
        }
        PointKind::Minimum => {
            "The KKT conditions of a minimum hold, and the reduced Hessian is positive definite: a strict local minimum."
        }
        PointKind::Maximum => {
            "The KKT conditions of a maximum hold, and the reduced Hessian is negative definite: a strict local maximum."
        }
        PointKind::Saddle => {
            "The KKT conditions hold, but f rises in one feasible direction and falls in another: a saddle."
        }
        _ => {
            "The KKT conditions hold, but a multiplier or a curvature is 0, or LICQ fails, so the test of second order does not decide."
        }
    }
}

/// The conditions of `task` at `x`.
pub fn at(task: &Task, x: &Vector) -> Result<Report> {
    let found = Conditions::at(task, x)?;
    let written = task.constraints.as_deref().and_then(|given| given.as_written());
    let state = |i: usize| {
        if found.violated.contains(&i) {
            "violated"
        } else if found.active[i] {
            "active"
        } else {
            "slack"
        }
    };
    let row = |i: usize| {
        vec![written.map(|own| own.label(i)).into(), state(i).into(), found.multipliers[i].into()]
    };
    let table = Table::new(["constraint", "state", "multiplier"], (0..found.active.len()).map(row));
    let facts = record! { "x": x, "f": found.f, "gradient": &found.gradient, "LICQ": if found.licq { "holds" } else { "fails" }, "eigenvalues of the reduced Hessian": &found.eigenvalues, "point": found.kind.name() };
    let fields = record! {
        "x": x, "f": found.f, "gradient": &found.gradient, "point": found.kind.name(), "stationary": found.is_balanced && found.has_signs,
        "feasible": found.violated.is_empty(), "licq": found.licq, "active": found.active.iter().copied().collect::<Field>(),
        "multipliers": found.is_balanced.then_some(&found.multipliers), "reduced_hessian": found.reduced_hessian.clone(), "eigenvalues": &found.eigenvalues, "reason": reason(&found),
    };
    let blocks = vec![
        Block::Facts(facts.into_entries()),
        Block::Table(table.abridged(20, 4)),
        Block::Text(reason(&found).into()),
    ];
    Ok(Report { blocks, fields })
}
