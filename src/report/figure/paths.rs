//! The way of one run across its function, or the ways of several.

use super::landscape::graph;
use super::line::EXACT;
use super::model::boundary;
use super::picture::{Figure, Layer, Mark, PALETTE, Point};
use super::slice::{Detail, Slice, Window, window_around};
use crate::linalg::{Vector, dot, norm, unit};
use crate::report::{Ink, runs};
use crate::solve::Run;
use crate::solve::globalization::{Region, Verdict};
use crate::solve::optimality::Status;
use crate::support::error::{Result, fail};
use crate::support::number::counted;

/// The sign of each run. With the inks, of which there are 7, no two of the first 56 runs are alike.
const SIGNS: [char; 8] = ['●', '■', '▲', '◆', '○', '□', '△', '◇'];
/// A legend has room for this many runs.
const MOST_RUNS: usize = 16;
/// The regions of later trials are not drawn.
const MOST_REGIONS: usize = 200;

#[derive(Clone, Copy, Default)]
pub struct View {
    pub has_regions: bool,
    /// For each axis, unless it is to fit the paths.
    pub ranges: [Option<[f64; 2]>; 2],
}

/// A point with the user's f there.
pub type Sample = (Vector, f64);

struct RunPath {
    iterates: Vec<Sample>,
    /// From an iterate to a trial point that was not accepted.
    spurs: Vec<[Sample; 2]>,
    regions: Vec<TrialRegion>,
}

/// The region of a trial.
struct TrialRegion {
    centre: Sample,
    region: Region,
    is_accepted: bool,
    /// Whether the path runs to its boundary, which is then to be in view.
    is_reached: bool,
}

impl RunPath {
    fn of(run: &Run, view: View) -> Result<Self> {
        let mut way = Self { iterates: iterates(run, 0)?, spurs: Vec::new(), regions: Vec::new() };
        for trial in run.trials() {
            let detail = trial.detail()?;
            let (point, region) = (detail.before.iterate(), detail.before.region());
            let here = (point.x.clone(), trial.sign * point.f);
            let is_accepted = trial.decision.verdict == Verdict::Accepted;
            if !is_accepted {
                let there = (&point.x + &detail.step.vector, trial.sign * trial.outcome.f_trial);
                way.spurs.push([here.clone(), there]);
            }
            if view.has_regions && trial.number <= MOST_REGIONS && region.limit().is_some() {
                let is_reached = is_accepted && trial.outcome.on_boundary;
                way.regions.push(TrialRegion {
                    centre: here.clone(),
                    region,
                    is_accepted,
                    is_reached,
                });
            }
        }

        Ok(way)
    }
}

/// Where points go in the picture: on a plane, or with one variable on the graph.
struct Projection<'a> {
    run: &'a Run,
    slice: Option<Slice>,
}

impl<'a> Projection<'a> {
    /// With more than two variables, the plane is through the start and the end of the first way,
    /// and the iterate furthest from their line.
    fn of(run: &'a Run, ways: &[RunPath]) -> Result<Self> {
        match run.x().len() {
            0 => fail!("a function of no variables has no picture"),
            1 => return Ok(Self { run, slice: None }),
            _ => {}
        }
        let along = unit(&(run.x() - &ways[0].iterates[0].0));
        let aside = |(x, _): &Sample| (x - run.x()) - &along * dot(&along, &(x - run.x()));
        let offsets = ways.iter().flat_map(|way| &way.iterates).map(aside);
        let furthest = offsets.max_by(|a, b| norm(a).total_cmp(&norm(b))).unwrap_or(along.clone());
        let directions =
            vec![("the line from the start to the end", along), ("the furthest iterate", furthest)];
        Ok(Self { run, slice: Some(Slice::through(&run.context(), run.x(), directions)) })
    }

    fn place(&self, (x, f): &Sample) -> Point {
        self.slice.as_ref().map_or_else(|| [x[0], *f], |slice| slice.project(x))
    }

    fn places(&self, spots: &[Sample]) -> Vec<Point> {
        spots.iter().map(|spot| self.place(spot)).collect()
    }

    /// The boundaries of the regions that are `chosen`.
    fn regions(&self, way: &RunPath, chosen: fn(&TrialRegion) -> bool) -> Vec<Vec<Point>> {
        let outline = |TrialRegion { centre: (x, f), region, .. }: &TrialRegion| match &self.slice {
            Some(slice) => boundary(slice, x, region.radius, |step| region.length(step)),
            None => {
                let reach = region.radius / region.length(&Vector::repeat(1, 1.0));
                vec![[x[0] - reach, *f], [x[0] + reach, *f]]
            }
        };
        way.regions.iter().filter(|own| chosen(own)).map(outline).collect()
    }

    /// A window round `points`. A wild trial or a huge region would shrink the path to a dot, so
    /// only those of the `extras` that are near widen it.
    fn window(&self, mut points: Vec<Point>, mut extras: Vec<Vec<Point>>, view: View) -> Window {
        if self.slice.is_none() {
            points.iter_mut().chain(extras.iter_mut().flatten()).for_each(|point| point[1] = 0.0);
        }
        let tight = window_around(&points, 20.0);
        let is_near = |point: &Point| {
            let near =
                |(at, [low, high]): (&f64, &[f64; 2])| (at - 0.5 * (low + high)).abs() < high - low;
            point.iter().zip(&tight).all(near)
        };
        let near = extras.iter().filter(|extra| extra.iter().all(is_near));
        points.extend(near.flatten());
        let fitted = window_around(&points, 20.0);
        [0, 1].map(|k| view.ranges[k].unwrap_or(fitted[k]))
    }

    fn figure(
        &self,
        title: String,
        (window, view): (Window, View),
        layers: Vec<Layer>,
    ) -> Result<Figure> {
        let cx = &self.run.context();
        let Some(slice) = &self.slice else {
            let (mut figure, _) = graph(cx, "f", (window[0], view.ranges[1]), EXACT)?;
            // The graph gives up its colour to the paths.
            figure.layers.last_mut().into_iter().for_each(|graph| graph.ink = Ink::Faint);
            figure.layers.extend(layers);
            return Ok(Figure { title, ..figure });
        };
        let title = if self.run.x().len() > 2 { title + ", projected on a plane" } else { title };
        slice.figure(title, cx, (window, Detail::Fine), layers)
    }
}

fn rings(label: &str, ink: Ink, paths: Vec<Vec<Point>>) -> Layer {
    Layer { label: label.into(), ink, mark: Mark::Guide, paths }
}

/// The iterates and the rejected trials.
pub fn path(run: &Run, view: View) -> Result<Figure> {
    let ways = [RunPath::of(run, view)?];
    let (projection, [way]) = (Projection::of(run, &ways)?, &ways);
    let points = projection.places(&way.iterates);
    let spurs: Vec<Vec<Point>> = way.spurs.iter().map(|spur| projection.places(spur)).collect();
    let tips: Vec<Point> = spurs.iter().map(|spur| spur[1]).collect();
    let kept = projection.regions(way, |own| own.is_accepted);
    let refused = projection.regions(way, |own| !own.is_accepted);
    let in_view = [points.clone(), projection.regions(way, |own| own.is_reached).concat()].concat();
    let window = projection.window(in_view, [&spurs[..], &kept, &refused].concat(), view);
    let layers = vec![
        rings("region, step accepted", Ink::Blue, kept),
        rings("region, step not accepted", Ink::Purple, refused),
        Layer { label: String::new(), ink: Ink::Purple, mark: Mark::FineContour, paths: spurs },
        Layer::new("not accepted", Ink::Purple, Mark::Points('×'), tips),
        Layer::new("iterates", Ink::Red, Mark::Route('●'), points.clone()),
        Layer::new("start", Ink::Strong, Mark::Points('S'), [points[0]]),
        Layer::new("last point", Ink::Strong, Mark::Points('E'), [points[points.len() - 1]]),
    ];
    projection.figure(format!("The path of {}", run.strategy()), (window, view), layers)
}

/// Refuses a list of runs that one figure cannot hold.
pub fn check_count(runs: &[(String, Run)]) -> Result<()> {
    match runs.len() {
        0 => fail!("there is no run to draw"),
        1..=MOST_RUNS => Ok(()),
        count => {
            fail!("a figure has room for {MOST_RUNS} runs, not {count}"; "choose some of them")
        }
    }
}

/// The iterates of one or more named runs, over the function of the first.
pub fn paths(runs: &[(String, Run)], view: View) -> Result<Figure> {
    let first = &runs[0].1;
    if let Some((_, other)) = runs.iter().find(|(_, run)| run.x().len() != first.x().len()) {
        fail!("runs in {} and in {} variables cannot share a picture of paths", first.x().len(), other.x().len(); "draw their \"convergence\"");
    }
    let ways = runs.iter().map(|(_, run)| RunPath::of(run, view)).collect::<Result<Vec<_>>>()?;
    let projection = Projection::of(first, &ways)?;
    let is_runaway = |run: &Run| run.status() == Some(Status::Unbounded);
    let are_all_runaways = runs.iter().all(|(_, run)| is_runaway(run));
    let (mut layers, mut routes, mut in_view) = (Vec::new(), Vec::new(), Vec::new());
    for (place, ((name, run), way)) in runs.iter().zip(&ways).enumerate() {
        let (ink, points) = (PALETTE[place % PALETTE.len()], projection.places(&way.iterates));
        in_view.push(points[0]);
        if !is_runaway(run) || are_all_runaways {
            in_view.extend(
                points.iter().chain(&projection.regions(way, |own| own.is_reached).concat()),
            );
        }
        layers.push(rings("", ink, projection.regions(way, |_| true)));
        let label = match run.has_converged() {
            true => format!("{name} ({})", counted(run.counts().trials, "trial")),
            false => format!("{name} ({})", runs::status(run)),
        };
        routes.push(Layer::new(label, ink, Mark::Route(SIGNS[place % SIGNS.len()]), points));
    }
    let regions: Vec<Vec<Point>> = layers.iter().flat_map(|layer| layer.paths.clone()).collect();
    let starts = ways.iter().map(|way| projection.place(&way.iterates[0]));
    layers.extend(routes);
    layers.push(Layer::new("start", Ink::Strong, Mark::Points('S'), starts));
    let mut title = match runs {
        [(only, _)] => format!("The path of {only}"),
        [(one, _), (other, _)] => format!("The paths of {one} and {other}"),
        _ => format!("The paths of {} runs", runs.len()),
    };
    if !ways.iter().all(|way| is_on(first, way)) {
        title += ", over the f of the first";
    }
    projection.figure(title, (projection.window(in_view, regions, view), view), layers)
}

/// Whether both ends of `way` have the values that the function of `run` has there.
fn is_on(run: &Run, way: &RunPath) -> bool {
    let cx = run.context();
    let agrees = |(x, f): &Sample| {
        let own = cx.value(&run.task().within_bounds(x.clone())).map(|own| cx.sign() * own);
        own.is_ok_and(|own| (own - f).abs() <= 1e-6 * f.abs().max(way.iterates[0].1.abs()))
    };
    way.iterates.first().into_iter().chain(way.iterates.last()).all(agrees)
}

/// Each point where `run` has stood after `skipped` trials, with the user's f.
pub fn iterates(run: &Run, skipped: usize) -> Result<Vec<Sample>> {
    let at = |trial: &std::sync::Arc<crate::solve::Trial>| {
        Ok((trial.detail()?.before.iterate().x.clone(), trial.sign * trial.outcome.f))
    };
    let mut points = run.trials().iter().skip(skipped).map(at).collect::<Result<Vec<_>>>()?;
    points.push((run.x().clone(), run.typed_f()));
    points.dedup_by(|a, b| a.0 == b.0);
    Ok(points)
}
