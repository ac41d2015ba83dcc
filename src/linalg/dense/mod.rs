//! Dense factorisations and eigenvalues.

pub mod cholesky;
pub mod eigen;
pub mod gram;
pub mod qr;
pub mod square;
pub mod svd;
pub mod update;
pub mod view;
