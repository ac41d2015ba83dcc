//! Sparse LDLᵀ and LDU by dense fronts (Duff and Reid), with subtrees on separate threads.

mod degree;
mod dissection;
mod factor;
mod front;
mod node;
mod pattern;
mod pieces;
mod solve;
mod supernodes;
#[cfg(test)]
mod tests;
mod tree;

pub use front::Pivoting;
pub use pattern::Pattern;
pub use solve::Ldl;
pub use tree::Tree;
