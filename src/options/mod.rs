//! The one table of options, for the command line, scripts and Rust.

mod request;
mod setting;
mod table;

pub use request::Request;
pub use setting::Setting;
pub use table::{Entry, Group, Takes, choices, entries, keys, set, with};
