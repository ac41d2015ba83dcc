//! A fixed view of a function, on which trial after trial is drawn. Its contours are computed once.

use std::cell::OnceCell;

use super::constrained::central_path;
use super::landscape::graph;
use super::line::EXACT;
use super::model::{framing, model, step_layers, window_on};
use super::paths::{Sample, iterates};
use super::picture::{Figure, Layer, Mark, Point};
use super::slice::{Detail, Slice, Window, window_around};
use crate::linalg::Vector;
use crate::problem::Context;
use crate::report::{Ink, runs};
use crate::solve::{Run, Scene};
use crate::support::error::{Result, fail};
use crate::support::number::counted;

pub struct Stage {
    /// None with one variable, whose graph is drawn.
    slice: Option<Slice>,
    pub backdrop: Figure,
    central_path: OnceCell<Layer>,
}

impl Stage {
    fn new(cx: &Context, slice: Option<Slice>, window: Window) -> Result<Self> {
        let backdrop = match &slice {
            Some(slice) => slice.figure(String::new(), cx, (window, Detail::Fine), Vec::new())?,
            None => graph(cx, "f", (window[0], None), EXACT)?.0,
        };
        Ok(Self { slice, backdrop, central_path: OnceCell::new() })
    }

    /// Around the step of `scene`, or else the end of `run`. If `is_whole`, it holds the run's path too,
    /// unless there are more than two variables: then only a plane through x is true to the step.
    pub fn framing(run: &Run, scene: Option<&Scene>, is_whole: bool) -> Result<Self> {
        let (cx, n) = (run.context(), run.x().len());
        if n == 0 {
            fail!("a function of no variables has no picture");
        }
        let (slice, near) = match scene {
            Some(scene) if n == 1 => (None, Some([model(scene)?.axes[0].ends(), [0.0; 2]])),
            Some(scene) => {
                let (slice, window) = framing(scene, &[&scene.step.vector]);
                (Some(slice), Some(window))
            }
            None => ((n > 1).then(|| Slice::through(&cx, run.x(), Vec::new())), None),
        };
        let window = match near {
            Some(near) if !is_whole || n > 2 => near,
            _ => {
                // A run that has not come to rest may be far away.
                let path = iterates(run, 0)?.into_iter().take(if run.has_converged() {
                    usize::MAX
                } else {
                    8
                });
                let places = path
                    .map(|(x, _)| slice.as_ref().map_or([x[0], 0.0], |slice| slice.project(&x)));
                let corners = near
                    .into_iter()
                    .flat_map(|[across, down]| [[across[0], down[0]], [across[1], down[1]]]);
                window_around(&Vec::from_iter(places.chain(corners)), 20.0)
            }
        };
        Self::new(&cx, slice, window)
    }

    /// With `x` in the middle, and `factor` times as wide.
    pub fn zoomed(&self, cx: &Context, x: &Vector, factor: f64) -> Result<Self> {
        let (centre, halves) = (
            self.place(&(x.clone(), 0.0)),
            self.window().map(|[low, high]| 0.5 * factor * (high - low)),
        );
        if (0..2).any(|k| !(1e-12 * centre[k].abs().max(1e-100)..1e100).contains(&halves[k])) {
            fail!("the view can go no further");
        }
        Self::new(
            cx,
            self.slice.clone(),
            [0, 1].map(|k| [centre[k] - halves[k], centre[k] + halves[k]]),
        )
    }

    fn window(&self) -> Window {
        self.backdrop.axes.each_ref().map(|axis| axis.ends())
    }

    fn place(&self, (x, f): &Sample) -> Point {
        self.slice.as_ref().map_or([x[0], *f], |slice| slice.project(x))
    }

    /// The point at a place of the view, which goes from 0 to 1.
    pub fn point(&self, place: Point) -> Vector {
        let at = [0, 1].map(|k| {
            let [low, high] = self.window()[k];
            low + place[k] * (high - low)
        });
        self.slice.as_ref().map_or(Vector::repeat(1, at[0]), |slice| slice.point(at))
    }

    /// `run` after `count` trials, the step of `scene`, what is to come, and a `rival`.
    pub fn show(
        &self,
        run: &Run,
        count: usize,
        scene: Option<&Scene>,
        rival: Option<&Run>,
    ) -> Result<Figure> {
        let route = |run: &Run, skipped: usize| {
            Ok(Vec::from_iter(iterates(run, skipped)?.iter().map(|sample| self.place(sample))))
        };
        let (mut figure, mut past, future): (_, Vec<Point>, Vec<Point>) =
            (self.backdrop.clone(), route(run, 0)?, route(run, count)?);
        past.truncate(past.len() + 1 - future.len());
        let start = past[0];
        if let Some((scene, slice)) = scene
            .zip(self.slice.as_ref())
            .filter(|(scene, _)| scene.narrator().sketch(&scene.step).has_central_path)
        {
            // It needs a strictly feasible point, which a later trial may have.
            let found = self.central_path.get().cloned().or_else(|| {
                central_path(scene, slice)
                    .map(|path| self.central_path.get_or_init(|| path).clone())
            });
            figure.layers.extend(found);
        }
        if let Some(rival) = rival {
            let end = if rival.has_converged() {
                counted(rival.counts().trials, "trial")
            } else {
                runs::status(rival).into()
            };
            figure.layers.push(Layer::new(
                format!("rival, {} ({end})", rival.strategy()),
                Ink::Purple,
                Mark::Route('□'),
                route(rival, 0)?,
            ));
        }
        figure.layers.extend(
            (future.len() > 1).then(|| Layer::new("path to come", Ink::Red, Mark::Dashed, future)),
        );
        figure.layers.push(Layer::new("path so far", Ink::Red, Mark::Route('•'), past));
        figure.layers.push(Layer::new("start", Ink::Strong, Mark::Points('S'), [start]));
        let Some(scene) = scene else {
            return Ok(Figure {
                title: format!("The path of {}: {}", run.strategy(), runs::status(run)),
                ..figure
            });
        };
        figure.layers.extend(match &self.slice {
            Some(slice) => {
                // The model's contour is of use near the step, which may be a speck in the view.
                let near =
                    window_on(scene, slice, [-&scene.step.vector, &scene.step.vector * 3.0].iter());
                step_layers(
                    scene,
                    slice,
                    self.window(),
                    (near, if scene.x().len() == 2 { Detail::Fine } else { Detail::Rough }),
                )?
            }
            None => model(scene)?
                .layers
                .into_iter()
                .filter(|layer| {
                    self.backdrop
                        .layers
                        .iter()
                        .all(|own| own.label != layer.label || own.label.is_empty())
                })
                .collect(),
        });
        Ok(Figure { title: format!("The {} step", scene.strategy()), ..figure }.of_trial(scene))
    }
}

impl Figure {
    /// Leaves out the layers that are `hidden`, and gives each name with whether it is shown. A name is a
    /// label up to its comma, and a layer without one goes with the next that has one.
    pub fn hide(&mut self, hidden: &[String]) -> Vec<(String, bool)> {
        let (mut names, mut name, mut kept) =
            (Vec::<(String, bool)>::new(), String::new(), Vec::new());
        for layer in std::mem::take(&mut self.layers)
            .into_iter()
            .rev()
            .filter(|layer| layer.paths.iter().any(|path| !path.is_empty()))
        {
            match layer.mark {
                Mark::Level { .. } => name = "contours of f".into(),
                Mark::Arrow if layer.label.is_empty() => name = "chosen step".into(),
                _ if !layer.label.is_empty() => name = layer_name(&layer.label).into(),
                _ => {}
            }
            let is_shown = !hidden.contains(&name);
            if names.iter().all(|(known, _)| *known != name) {
                names.insert(0, (name.clone(), is_shown));
            }
            kept.extend(is_shown.then_some(layer));
        }
        self.layers.extend(kept.into_iter().rev());
        names
    }
}

pub fn layer_name(label: &str) -> &str {
    label.split(',').next().unwrap_or(label)
}
