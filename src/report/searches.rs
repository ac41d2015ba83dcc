//! Proofs over a box, in words and as fields: the stationary points, and the global minimum.

use super::maximising::as_typed;
use super::{Block, Field, Report, Table, record, variables};
use crate::formula::Notation;
use crate::global::{Certificate, Doubt, Effort, Fate, Point, Region, Stop, Survey};
use crate::interval::Interval;
use crate::linalg::Vector;
use crate::problem::{Context, Objective, Task};
use crate::solve::Run;
use crate::solve::optimality::PointKind;
use crate::support::number;
use crate::support::number::{counted, rounded};

/// Up to this many variables have a column each.
const NAMED_COLUMNS: usize = 6;
/// Points at which f is tried for a value.
const SAMPLES: usize = 200;

/// Each kind of point, with its name for one and for several.
pub const KINDS: [(PointKind, [&str; 2]); 5] = [
    (PointKind::Minimum, ["minimum", "minima"]),
    (PointKind::Saddle, ["saddle", "saddles"]),
    (PointKind::Maximum, ["maximum", "maxima"]),
    (PointKind::Degenerate, ["degenerate point", "degenerate points"]),
    (PointKind::Unknown, ["point of unknown kind", "points of unknown kind"]),
];

fn ends(cell: &[Interval]) -> Field {
    cell.iter().map(|range| Vector::from_vec(vec![range.low, range.high])).collect()
}

/// `-1 ≤ x, y ≤ 1, z ≈ 2`.
fn place(objective: &dyn Objective, cell: &[Interval]) -> String {
    let (mut first, mut parts) = (0, Vec::new());
    for alike in cell.chunk_by(|a, b| a == b).take(NAMED_COLUMNS) {
        let name = |j: usize| objective.variable(first + j);
        let names = match alike.len() {
            count @ 4.. => format!("{}, …, {}", name(0), name(count - 1)),
            count => (0..count).map(name).collect::<Vec<_>>().join(", "),
        };
        let [low, high] = [alike[0].low, alike[0].high].map(|end| rounded(end, 6));
        parts.push(match low == high || alike[0].holds(0.0) && alike[0].width() < 1e-10 {
            true => format!("{names} ≈ {}", rounded(alike[0].simplest(), 6)),
            false => format!("{low} ≤ {names} ≤ {high}"),
        });
        first += alike.len();
    }
    parts.extend((first < cell.len()).then(|| "…".into()));
    parts.join("; ")
}

fn doubt(survey: &Survey, region: &Region) -> &'static str {
    match region.doubt {
        Doubt::Singular if survey.task.constraints.is_some() => {
            "LICQ fails or the reduced Hessian is singular, or nearly"
        }
        Doubt::Singular => "the Hessian is singular, or nearly",
        Doubt::Level => "f is level, or its slope underflows",
        Doubt::Rough => "f is not smooth",
        Doubt::Unfinished => "the search ended first",
    }
}

fn effort_fields(effort: &Effort) -> Field {
    record! { "boxes": effort.boxes(), "work": effort.work as usize, "budget": effort.budget.0 as usize }
}

/// Why a search ended early, as a sentence.
fn stop(effort: &Effort) -> Option<String> {
    let boxes = effort.boxes();
    effort.stop.map(|stop| match stop {
        Stop::Budget => {
            format!("The budget of {:e} operations ran out after {boxes} boxes.", effort.budget.0)
        }
        Stop::Memory => format!("After {boxes} boxes, too many were waiting."),
        Stop::Interrupted => format!("Ctrl-C stopped the search after {boxes} boxes."),
    })
}

/// A sentence on a point of the box where f has no value, if a few seeded ones show that.
fn gap(objective: &dyn Objective, domain: &[Interval]) -> Option<String> {
    let (cx, mut random) = (Context::of(objective), fastrand::Rng::with_seed(1990));
    let mut within = |range: &Interval| range.low + random.f64() * range.width();
    let mut points =
        (0..SAMPLES).map(|_| Vector::from_vec(domain.iter().map(&mut within).collect()));
    let x = points.find(|x| cx.value(x).is_ok_and(f64::is_nan))?;
    let cause = objective.diagnose(&x).map(|cause| format!(": {cause}")).unwrap_or_default();
    Some(format!(
        "Nothing is claimed where f has no value, as at {}{cause}.",
        number::list(x.as_slice(), 4)
    ))
}

/// One for each written constraint; none where LICQ fails.
fn multipliers(survey: &Survey, point: &Point) -> Option<Vector> {
    let mut all = Vector::zeros(survey.task.constraints.as_deref()?.as_written()?.count());
    point.multipliers.iter().for_each(|(number, value)| all[*number] += value);
    Some(all).filter(|all| !all.iter().any(|value| value.is_nan()))
}

fn is_on_edge(survey: &Survey, point: &Point) -> bool {
    point.enclosure.iter().zip(&survey.domain).any(|(own, whole)| !own.is_inside(*whole))
}

pub fn fields(survey: &Survey) -> Field {
    let point = |point: &Point| {
        let mut fields = record! {
        "x": Vector::from_column_slice(&point.x),
        "f": point.f,
        "point": point.kind.name(),
        "proven": point.is_proven,
        "on_edge": is_on_edge(survey, point),
        "enclosure": point.is_proven.then(|| ends(&point.enclosure)), };
        if survey.task.constraints.is_some() {
            fields.set("multipliers", multipliers(survey, point));
        }
        fields
    };
    let region =
        |region: &Region| record! { "box": ends(&region.hull), "reason": doubt(survey, region) };
    let mut fields = record! {
        "variables": variables(&*survey.task.objective),
        "box": ends(&survey.domain),
        "points": survey.points.iter().map(point).collect::<Field>(),
        "complete": survey.is_complete(),
        "undecided": survey.undecided.iter().map(region).collect::<Field>(),
    };
    fields.extend(effort_fields(&survey.effort));
    fields
}

/// A row for each point.
pub fn table(survey: &Survey) -> Table {
    let n = survey.domain.len();
    let names = (0..n).map(|j| survey.task.objective.variable(j));
    let names: Vec<String> = if n <= NAMED_COLUMNS { names.collect() } else { vec!["x".into()] };
    let row = |point: &Point| {
        let mut row: Vec<Field> = match n <= NAMED_COLUMNS {
            true => point.x.iter().map(|x| (*x).into()).collect(),
            false => vec![Vector::from_column_slice(&point.x).into()],
        };
        row.extend([point.f.into(), point.kind.name().into(), point.is_proven.into()]);
        row.extend(survey.task.constraints.is_some().then(|| multipliers(survey, point).into()));
        row
    };
    let columns = names
        .into_iter()
        .chain(["f", "point", "proven"].map(String::from))
        .chain(survey.task.constraints.is_some().then(|| "multipliers".into()));
    Table::new(columns, survey.points.iter().map(row))
}

/// `4 minima, 1 saddle`.
fn census(points: &[Point]) -> String {
    let of_kind = |(kind, names): &(PointKind, [&str; 2])| {
        let count = points.iter().filter(|point| point.kind == *kind).count();
        (count > 0).then(|| format!("{count} {}", names[usize::from(count > 1)]))
    };
    KINDS.iter().filter_map(of_kind).collect::<Vec<_>>().join(", ")
}

pub fn summary(survey: &Survey) -> Vec<Block> {
    let noun = if survey.task.constraints.is_some() { "KKT point" } else { "stationary point" };
    let (objective, points) = (&*survey.task.objective, &survey.points);
    let (domain, count) = (place(objective, &survey.domain), counted(points.len(), noun));
    let mut blocks =
        Vec::from_iter((!points.is_empty()).then(|| Block::Table(table(survey).abridged(30, 10))));
    let mut sentences = vec![match (survey.is_complete(), points.is_empty()) {
        (true, true) => format!("It is proven that f has no {noun} in {domain}."),
        (true, false) => {
            format!("It is proven that f has exactly {count} in {domain}: {}.", census(points))
        }
        (false, true) => format!("Found no {noun} in {domain}."),
        (false, false) => format!("Found {count} in {domain}: {}.", census(points)),
    }];
    let mut remark = |holds: &dyn Fn(&Point) -> bool, text: &str| {
        sentences.extend(points.iter().any(holds).then(|| text.to_string()));
    };
    remark(
        &|point| is_on_edge(survey, point),
        "A point within rounding of the edge counts as in the box.",
    );
    remark(
        &|point| point.kind == PointKind::Degenerate,
        "At a degenerate point the Hessian cannot tell the kind.",
    );
    remark(
        &|point| survey.task.constraints.is_some() && multipliers(survey, point).is_none(),
        "A point without multipliers is one where LICQ fails; it may be an optimum all the same.",
    );
    remark(
        &|point| !point.is_proven,
        "At a point that is not proven, the gradient is 0 to within rounding; it may stand for several points, for a whole curve of them, or for none.",
    );
    blocks.push(Block::Text(sentences.join(" ")));
    blocks.extend(gap(objective, &survey.domain).map(Block::Warning));
    if !survey.is_complete() {
        let mut text = format!(
            "The list is not proven complete. Any other {noun} lies where the search is undecided, below."
        );
        text.extend(stop(&survey.effort).map(|why| format!(" {why}")));
        if matches!(survey.effort.stop, Some(Stop::Budget | Stop::Memory)) {
            text +=
                " A smaller box or a larger budget may settle it, unless the points form a curve.";
        }
        let row = |region: &Region| {
            vec![place(objective, &region.hull).into(), doubt(survey, region).into()]
        };
        let table = Table::new(["undecided", "because"], survey.undecided.iter().map(row));
        blocks.extend([Block::Warning(text), Block::Table(table.abridged(8, 2))]);
    }
    blocks
}

pub fn global_fields(certificate: &Certificate, run: &Run) -> Field {
    let mut search = effort_fields(&certificate.effort);
    search.set("local_runs", certificate.local_runs);
    let bound = run.task().sign() * certificate.bound;
    let [lower, upper] =
        if run.task().maximises { [run.typed_f(), bound] } else { [bound, run.typed_f()] };
    record! { "lower_bound": lower, "upper_bound": upper, "search": search }
}

/// A bound to 10 digits, rounded away from the values that it bounds.
fn bound_text(certificate: &Certificate, sign: f64) -> String {
    let shown = |value: f64| number::parse(&rounded(value, 10)).unwrap_or(value);
    let bound = certificate.bound;
    let safe = if shown(bound) <= bound { bound } else { bound - 1e-9 * bound.abs() };
    rounded(sign * safe, 10)
}

pub fn global_summary(certificate: &Certificate, run: &Run) -> Block {
    let (task, effort) = (run.task(), &certificate.effort);
    let (objective, relation) = (&*task.objective, if task.maximises { '≤' } else { '≥' });
    let scope = match task.needs() > crate::problem::Takes::Bounds {
        true => "wherever the constraints hold".into(),
        false => format!("throughout {}", place(objective, &certificate.domain)),
    };
    let mut sentences = vec![match certificate.bound {
        f64::INFINITY => "No point satisfies the constraints.".into(),
        f64::NEG_INFINITY => "No bound on f is proven.".into(),
        _ => format!(
            "It is proven that f {relation} {} {scope}.",
            bound_text(certificate, task.sign())
        ),
    }];
    sentences.extend(gap(objective, &certificate.domain));
    sentences.extend(certificate.obstacle.iter().map(|cell| {
        format!("The bound cannot be tightened near {}, where f may have a pole or a jump, or lose its digits.", place(objective, cell))
    }));
    let runs = counted(certificate.local_runs, "local run");
    sentences.push(stop(effort).unwrap_or_else(|| {
        format!(
            "The search took {} box{} and {runs}.",
            effort.boxes(),
            if effort.boxes() == 1 { "" } else { "es" }
        )
    }));
    if matches!(effort.stop, Some(Stop::Budget | Stop::Memory)) {
        sentences.push("Tighter bounds or a larger budget may close the gap.".into());
    }
    let text = sentences.join(" ");
    if run.has_converged() { Block::Text(text) } else { Block::Warning(text) }
}

/// Each fate, with a label and the reason for it.
pub const FATES: [(Fate, &str, &str); 10] = [
    (Fate::Cut, "cut in two", "no test decided it"),
    (Fate::NoValue, "undefined", "f has no value in it"),
    (Fate::Infeasible, "infeasible", "some constraint fails all over it"),
    (Fate::TooHigh, "no better", "the range of f cannot beat the best point"),
    (Fate::Sloping, "sloping", "the range of some derivative leaves out 0"),
    (Fate::Narrowed, "narrowed away", "working back from ∇f = 0 leaves nothing"),
    (Fate::Concave, "wrong curvature", "a second derivative has the wrong sign"),
    (Fate::NoRoot, "Newton: none", "its Newton image misses it"),
    (Fate::Isolated, "one point", "it shrinks to a single stationary point"),
    (Fate::Undecided, "undecided", "no test decided it, and it was not cut"),
];

fn explanation(task: &Task, effort: &Effort, method: &str) -> Report {
    let row = |(fate, label, reason): &(Fate, &str, &str)| {
        (effort.count(*fate) > 0)
            .then(|| vec![(*label).into(), effort.count(*fate).into(), (*reason).into()])
    };
    let table = Table::new(["fate", "boxes", "because"], FATES.iter().filter_map(row));
    let formula =
        task.objective.formula().filter(|formula| formula.roots.len() == 1 && !task.maximises);
    let subject = formula.map_or("the formula".into(), |formula| {
        formula.graph.print_within(formula.roots[0], Notation::Text, 200)
    });
    let scope = format!(
        "That took {} of the {:e} operations in the budget. Every operation rounds outward, so what is proven holds in exact arithmetic, for {subject}.",
        effort.work, effort.budget.0
    );
    let mut fields = effort_fields(effort);
    fields.set("fates", table.records());
    Report {
        blocks: vec![Block::Text(method.into()), Block::Table(table), Block::Text(scope)],
        fields,
    }
}

pub fn explain(survey: &Survey) -> Report {
    let method = "Interval arithmetic gives ranges that are sure to hold each derivative over a whole box. \
        A box is dropped if they show that the gradient cannot vanish in it, and is otherwise narrowed or cut in two. \
        Where f is smooth, every stationary point in a box X also lies in its Newton image c − H(X)⁻¹∇f(c), \
        where c is the centre and H(X) the range of the Hessian. An image that falls inside X proves that X has exactly one. \
        The signs of the eigenvalues over that tiny box prove its kind.";
    let sets = " Under constraints the equations are Fritz John's, for x and its multipliers, on each set of constraints that may be active.";
    explanation(
        &survey.task,
        &survey.effort,
        &[method, if survey.task.constraints.is_some() { sets } else { "" }].concat(),
    )
}

pub fn explain_global(certificate: &Certificate, run: &Run) -> Report {
    let method = "Interval arithmetic gives a range that is sure to hold f over a whole box. \
        A box is dropped if that range cannot beat the best point so far, or if its slopes or its curvature show that the global minimum is elsewhere. \
        Of those that are left, the one with the most promising range is cut in two. \
        When the centre of a box beats the best point, the local solver starts from there. \
        The search ends when no box can beat the best point by more than 1e-7 of how much f varies.";
    explanation(run.task(), &certificate.effort, &as_typed(run, method))
}
