//! Steps within the ball ‖s‖ ≤ Δ, with a file for each strategy.
//!
//! Equation numbers refer to Carrillo López, *Métodos de Região de Confiança em Otimização* (1990).

pub mod auto;
mod boundary;
mod cauchy;
mod conditions;
pub mod dogleg;
pub mod exact;
mod gill_murray;
mod hook;
mod indefinite_dogleg;
pub mod lanczos;
mod levenberg_marquardt;
mod secular;
pub mod sparse;
pub mod steihaug;
mod strategy;
mod table;
#[cfg(test)]
mod tests;

pub use conditions::{C1, C2, Conditions};
pub use strategy::{Memory, Request, Strategy, Tuning};
pub use table::{STRATEGIES, lone_step, safe_step};
