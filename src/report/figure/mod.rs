//! Figures. Each is described once, in data coordinates, and drawn as text, SVG, PNG or PDF.

mod axis;
mod brush;
mod canvas;
mod charts;
mod choice;
mod constrained;
mod contour;
mod feasible;
mod fitted;
mod image;
mod labels;
mod landscape;
mod line;
mod model;
mod paths;
mod picture;
mod plane;
mod search;
mod searches;
mod slice;
mod stage;
mod text;

pub use charts::{annotation, profiles, races, series, staircases};
pub use choice::{OF_FIT, OF_RUN, of_job, of_job_in, of_runs, of_step};
pub use fitted::fit;
pub use image::Format;
pub use landscape::{curve, overview, surface};
pub use model::{region, steps};
pub use paths::View;
pub use picture::Figure;
pub use searches::of_survey;
pub use slice::Detail;
pub use stage::{Stage, layer_name};
pub use text::Pane;
