//! Krylov subspace methods.

pub mod conjugate;
pub mod lanczos;
