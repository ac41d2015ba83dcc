//! `trustlab._core`, on which the Python package in `package/` is built.

mod interruption;
mod posing;
mod run;
mod shown;
mod values;

use pyo3::prelude::*;

#[global_allocator]
static HEAP: super::heap::Heap = super::heap::Heap;

/// Runs the command with these words, the program's path first. Gives its exit status.
#[pyfunction]
fn command(py: Python, words: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| {
        let status = super::cli::main(words);
        // Only a Rust program does this as it ends.
        _ = std::io::Write::flush(&mut std::io::stdout());
        status
    })
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<run::Run>()?;
    module.add_class::<shown::Shown>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(posing::start, module)?)?;
    module.add_function(wrap_pyfunction!(posing::start_fit, module)?)?;
    module.add_function(wrap_pyfunction!(posing::variables, module)?)
}
