//! Tests of the `trustlab` program, as its users meet it.

mod active_set;
mod algebra;
mod ampl;
mod arrays;
mod bundle;
mod claims;
mod command_line;
mod constraints;
mod course;
mod data_files;
mod defaults;
mod derivative_free;
mod documents;
mod driver;
mod endings;
mod experiments;
mod exploring;
mod exports;
mod figures;
mod fit_reports;
mod fit_starts;
mod fitting;
mod handouts;
mod interior;
mod jupyter;
mod kinks;
mod language;
mod large;
mod layout;
mod lessons;
mod library;
mod limits;
mod losses;
mod models;
mod modules;
mod odes;
mod pasted;
mod printed_derivatives;
#[cfg(unix)]
mod programs;
mod prompt;
mod proofs;
mod scripting;
mod shell;
mod solving;
mod special_functions;
mod support;
#[cfg(unix)]
mod terminal;

mod verdicts;
mod written_out;
