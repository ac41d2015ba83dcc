//! A step or a trial, told in words with each of its figures.

use super::runs::{condition_fields, inner_table, step_fields, trial_fields};
use super::{Block, Field, Report, Table, record};
use crate::error::Result;
use crate::number::rounded;
use crate::solver::{HessianSource, Method, Rule, Scene, Trial, Verdict};
use crate::step::{C1, C2, Quantity};

/// A Hessian is written out up to this order.
const WRITTEN_ORDER: usize = 6;

/// The model, the step's workings, and how good a step it is.
pub fn step(scene: &Scene, digits: usize) -> Report {
    let mut fields = step_fields(scene);
    fields.extend(condition_fields(scene));
    Report {
        blocks: [model(scene, digits), workings(scene, digits), quality(scene, digits)].concat(),
        fields,
    }
}

pub fn trial(trial: &Trial, digits: usize) -> Result<Report> {
    let scene = Scene::of(trial)?;
    let mut report = step(&scene, digits);
    let heading = format!(
        "Trial {}: {}, rule {}",
        trial.number,
        scene.strategy(),
        scene.state.options.rule.name()
    );
    report.blocks.insert(0, Block::Heading(heading));
    report.blocks.extend(judgement(trial, &scene, digits));
    report.fields.extend(trial_fields(trial));
    Ok(report)
}

/// The branch and the judgement alone.
pub(super) fn brief(trial: &Trial, scene: &Scene, digits: usize) -> Vec<Block> {
    let facts = record! { "x": scene.x(), "f": trial.outcome.f, "radius Δ": scene.radius(), "step s": &scene.step.vector };
    [
        vec![Block::Text(scene.step.reason.into()), Block::Facts(facts.into_entries())],
        judgement(trial, scene, digits),
    ]
    .concat()
}

fn model(scene: &Scene, digits: usize) -> Vec<Block> {
    let (state, model) = (&scene.state, &scene.local.model);
    let source = match state.source() {
        HessianSource::Exact => "the Hessian".into(),
        HessianSource::GaussNewton => "the Gauss–Newton matrix JᵀJ".into(),
        other => format!("the {} stand-in for the Hessian", other.name()),
    };
    let region = match (scene.radius().is_finite(), &scene.local.scaled) {
        (false, _) => "A line search has no region.".into(),
        (_, None) => format!("It is trusted where ‖s‖ ≤ Δ = {}.", rounded(scene.radius(), digits)),
        (_, Some(_)) => format!(
            "It is trusted where ‖Ds‖ ≤ Δ = {}; the strategy works in the variables Ds.",
            rounded(scene.radius(), digits)
        ),
    };
    let mut facts = record! { "x": scene.x(), "f": state.point.f, "g": &*model.gradient, "‖g‖": model.gradient_norm };
    if let Some((scale, _)) = &scene.local.scaled {
        facts.set("D", &**scale);
    }
    if scene.x().len() <= WRITTEN_ORDER {
        facts.set("H", model.matrix().clone());
    }
    if scene.can_be_inspected() {
        let eigen = model.eigen();
        let noise = 1e-14 * eigen.norm();
        let shape = match (eigen.lowest(), eigen.highest()) {
            (lowest, _) if lowest > noise || model.cholesky().is_some() => {
                "positive definite: the model is a bowl"
            }
            (lowest, _) if lowest >= -noise => "singular: the model is flat in some direction",
            (_, highest) if highest < -noise => "negative definite: the model is a dome",
            (_, highest) if highest > noise => "indefinite: the model is a saddle",
            _ => "negative semidefinite: the model is a ridge",
        };
        facts.extend(record! { "eigenvalues": &eigen.values, "H is": shape });
    }
    vec![
        Block::Text(format!("The model is m(s) = f + gᵀs + ½sᵀHs, where H is {source}. {region}")),
        Block::Facts(facts.into_entries()),
    ]
}

/// The branch taken, and each figure on the way to the step.
pub fn workings(scene: &Scene, digits: usize) -> Vec<Block> {
    let step = &scene.step;
    let modified = if step.modified {
        "H is not positive definite, so the Gill–Murray factorisation H + E stands in for it. "
    } else {
        ""
    };
    let mut blocks = vec![Block::Text(format!(
        "{} takes the branch `{}`. {modified}{}",
        scene.strategy(),
        step.label(),
        step.reason
    ))];
    let mut facts: Vec<(String, Field)> = Vec::new();
    for working in &step.workings.0 {
        match &working.value {
            Quantity::Rows(_, rows) if rows.is_empty() => {}
            Quantity::Rows(columns, rows) => {
                blocks
                    .extend((!facts.is_empty()).then(|| Block::Facts(std::mem::take(&mut facts))));
                blocks
                    .push(Block::Text(format!("The inner iterations, where {}:", working.meaning)));
                blocks.push(Block::Table(
                    inner_table(columns, rows).with_optional(&["step"]).abridged(10, 4),
                ));
            }
            value => facts.push((working.meaning.into(), value.into())),
        }
    }
    let length = scene.local.length(&step.vector);
    let share =
        format!("{} ({} of Δ)", rounded(length, digits), rounded(length / scene.radius(), 3));
    let length: Field = if scene.radius().is_finite() { share.into() } else { length.into() };
    let last = record! { "the step s": &step.vector, "its length": length, "predicted reduction, −gᵀs − ½sᵀHs": step.predicted_reduction };
    facts.extend(last.into_entries());
    blocks.push(Block::Facts(facts));
    blocks
}

fn quality(scene: &Scene, digits: usize) -> Vec<Block> {
    let Some(conditions) = scene.conditions() else { return Vec::new() };
    let verdicts = conditions.met().map(|met| match met {
        Some(true) => "met",
        Some(false) => "not met",
        None => "does not apply",
    });
    let second =
        conditions.second_order.map_or(String::new(), |least| format!(" = {}", rounded(least, 4)));
    let demands = [
        format!("1  reduction ≥ {C1}‖g‖·min(Δ, ‖g‖/‖H‖) = {}", rounded(conditions.first_order, 4)),
        format!("2  if λ₁ < 0, reduction ≥ {C2}(−λ₁)Δ²{second}"),
        "3  if Newton's step is a minimum within Δ, it is taken".into(),
    ];
    let rows = demands
        .into_iter()
        .zip(verdicts)
        .map(|(demand, verdict)| vec![demand.into(), verdict.into()]);
    let beyond = if conditions.share() > 1.0 + 1e-6 {
        ", which it can only by leaving the region"
    } else {
        ""
    };
    let share = format!(
        "The best step in the region would lower the model by {}. This one gets {}% of that{beyond}.",
        rounded(conditions.optimal, digits),
        rounded(100.0 * conditions.share(), 4)
    );
    vec![Block::Text(share), Block::Table(Table::new(["condition (thesis VI)", ""], rows))]
}

fn judgement(trial: &Trial, scene: &Scene, digits: usize) -> Vec<Block> {
    let (outcome, decision, options) = (&trial.outcome, &trial.decision, &scene.state.options);
    let limits = options.rule.thresholds(&options.constants);
    let is_search = options.method.is_line_search();
    let by_slope = matches!(options.method, Method::Newton)
        || !is_search && matches!(options.rule, Rule::DennisSchnabel);
    let actual = if outcome.from_gradients {
        "actual reduction, from gradients: f cannot resolve it"
    } else {
        "actual reduction, f(x) − f(x + s)"
    };
    let mut facts = record! { "f(x + s)": outcome.f_trial };
    facts.set(actual, outcome.actual);
    facts.set("ρ = actual/predicted", outcome.rho);
    if by_slope {
        facts.set("f must fall to f + α·gᵀs (V.16)", outcome.armijo_bound(limits.armijo));
    }
    let test = |holds: bool| match () {
        () if ["escape", "leap"].contains(&&*trial.kind) => "f is lower there".into(),
        () if by_slope => {
            format!("f {} enough (V.16)", if holds { "falls" } else { "does not fall" })
        }
        () if is_search => format!("f {}", if holds { "falls" } else { "does not fall" }),
        () if matches!(options.rule, Rule::Custom(_)) => "your rule says so".into(),
        () => format!("ρ {} {}", if holds { "is above" } else { "does not reach" }, limits.mu),
    };
    let verdict = match decision.verdict {
        Verdict::Accepted => format!("The trial is accepted: {}.", test(true)),
        Verdict::Rejected => format!("The trial is rejected, and x stays: {}.", test(false)),
        Verdict::Held => "The trial is good, and is held in reserve.".into(),
        Verdict::FellBack => "The trial is dropped.".into(),
        Verdict::Invalid => {
            let cause = scene
                .state
                .objective
                .not_finite("f or a derivative", &(scene.x() + &scene.step.vector));
            format!("The trial is invalid, and x stays: {}.", cause.message())
        }
    };
    let reason = decision
        .reason
        .replace("{poor}", &limits.poor.to_string())
        .replace("{eta}", &limits.eta.to_string());
    let radius =
        match (is_search, rounded(outcome.radius, digits), rounded(decision.radius, digits)) {
            (true, ..) => String::new(),
            (_, old, new) if old == new => format!(" {reason} Δ is still {new}."),
            (_, old, new) => format!(" {reason} Δ goes from {old} to {new}."),
        };
    vec![Block::Facts(facts.into_entries()), Block::Text(verdict + &radius)]
}
