//! Blocks for a terminal, a notebook or a file.

use std::collections::HashMap;
use std::path::PathBuf;

use pyo3::prelude::*;

use crate::report::{Block, Document, Exportable, Field, Report, mime};
use crate::support::files;

const DIGITS: usize = 6;

/// A report, a formula or a figure. It prints as text, and shows itself in a notebook.
#[pyclass(frozen, module = "trustlab")]
pub struct Shown(Report);

impl Shown {
    pub fn of(blocks: Vec<Block>) -> Self {
        Self(Report { blocks, fields: Field::Null })
    }
}

#[pymethods]
impl Shown {
    fn __repr__(&self) -> String {
        mime::plain(&self.0.blocks, DIGITS)
    }

    #[pyo3(signature = (include = None, exclude = None))]
    fn _repr_mimebundle_(
        &self,
        include: Option<Bound<PyAny>>,
        exclude: Option<Bound<PyAny>>,
    ) -> HashMap<String, String> {
        // IPython picks the types itself.
        drop((include, exclude));
        let outputs = mime::outputs(&self.0.blocks, DIGITS);
        let (mut bundle, is_alone) = (HashMap::<String, String>::new(), outputs.len() == 1);
        for data in outputs.into_iter().map(mime::Output::into_data) {
            // Of several outputs, only the HTML can be joined.
            let forms = data.as_object().into_iter().flatten();
            for (kind, content) in forms.filter(|(kind, _)| is_alone || *kind == "text/html") {
                *bundle.entry(kind.clone()).or_default() += content.as_str().unwrap_or_default();
            }
        }
        bundle.insert("text/plain".into(), self.__repr__());
        bundle
    }

    /// Writes it as .html or .md; a figure also as .svg, .png or .pdf, and a table as .csv or .tex.
    #[pyo3(signature = (path, replace = false))]
    fn save(&self, path: PathBuf, replace: bool) -> PyResult<()> {
        let document =
            Document { title: &files::stem(&path), blocks: &self.0.blocks, digits: DIGITS };
        let (table, figure) = (self.0.table(), self.0.figure().map(|own| &**own));
        for (path, bytes) in
            (Exportable { table, figure, ..Exportable::document(document) }).files(&path)?
        {
            files::write(&path, &bytes, replace)?;
        }
        Ok(())
    }
}
