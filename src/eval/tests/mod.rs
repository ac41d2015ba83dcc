//! Programs against the same functions written in Rust.

mod long;
mod random;
mod rows;
mod shapes;

mod arrays;
