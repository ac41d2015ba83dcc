//! Special functions that libm lacks. `symbolic/operation.rs` states the error of each.

mod bessel;
mod lambert;
mod polygamma;

pub use bessel::{bessel_i, bessel_j, is_bessel_order};
pub use lambert::{BRANCH_POINT, lambert_w};
pub use polygamma::{digamma, is_polygamma_order, polygamma};

pub const BESSEL_ORDERS: &str = "an order is at most 10000 in size, and whole if it is below -20";
pub const POLYGAMMA_ORDERS: &str = "an order is a whole number from 0 to 170";
