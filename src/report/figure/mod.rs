//! Figures. Each is described once, in data coordinates, and drawn as text, SVG or PNG.

mod axis;
mod charts;
mod choice;
mod contour;
mod feasible;
mod fitted;
mod image;
mod landscape;
mod model;
mod picture;
mod slice;
mod text;

pub use charts::{profiles, races, series};
pub use choice::{of_job, of_step};
pub use fitted::fit;
pub use landscape::{curve, surface};
pub use model::{region, steps};
pub use picture::Figure;
pub use slice::Detail;
