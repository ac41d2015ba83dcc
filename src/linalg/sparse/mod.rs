//! Sparse and banded matrices, and their factorisations.

pub mod analysis;
pub mod band;
pub mod band_lu;
pub mod cholesky;
pub mod multifrontal;
pub mod rows;
pub mod stretch;
pub mod symbolic;
pub mod systems;
pub mod triplets;
