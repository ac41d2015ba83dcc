//! Python's values as options, vectors and matrices, and fields as Python's values.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict};

use crate::formula::entry_names;
use crate::linalg::{Matrix, Vector};
use crate::options::{self, Group, Request, Setting};
use crate::report::Field;

pub fn vector(array: &PyReadonlyArray1<f64>) -> Vector {
    Vector::from_vec(array.as_array().to_vec())
}

pub fn matrix(array: &PyReadonlyArray2<f64>) -> Matrix {
    let array = array.as_array();
    Matrix::from_fn(array.nrows(), array.ncols(), |i, j| array[(i, j)])
}

fn setting(value: &Bound<PyAny>) -> PyResult<Setting> {
    if let Ok(switch) = value.cast::<PyBool>() {
        return Ok(if switch.is_true() { "on" } else { "off" }.into());
    }
    (value.extract().map(Setting::Text))
        .or_else(|_: PyErr| value.extract().map(Setting::List))
        .or_else(|_: PyErr| value.extract().map(Setting::Number))
}

pub fn set(request: &mut Request, groups: &[Group], given: &Bound<PyDict>) -> PyResult<()> {
    for (key, value) in given {
        options::set(request, groups, &key.extract::<String>()?, setting(&value)?)?;
    }
    Ok(())
}

pub fn object(py: Python<'_>, field: Field) -> PyResult<Bound<'_, PyAny>> {
    match field {
        Field::Null => Ok(py.None().into_bound(py)),
        Field::Bool(holds) => holds.into_bound_py_any(py),
        Field::Count(count) => count.into_bound_py_any(py),
        Field::Number(value) => value.into_bound_py_any(py),
        Field::Text(text) => text.into_bound_py_any(py),
        Field::Vector(vector) => Ok(PyArray1::<f64>::from_vec(py, vector.data.into()).into_any()),
        Field::Matrix(matrix) => {
            let by_rows = PyArray1::<f64>::from_vec(py, matrix.transpose().data.into());
            Ok(by_rows.reshape([matrix.nrows(), matrix.ncols()])?.into_any())
        }
        Field::List(items) => (items.into_iter().map(|item| object(py, item)))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(py),
        Field::Record(entries) => {
            let record = PyDict::new(py);
            for (key, value) in entries {
                record.set_item(key, object(py, value)?)?;
            }
            Ok(record.into_any())
        }
        Field::Indexed(name, count) => object(py, Field::Shaped(vec![(name, vec![count])])),
        Field::Shaped(shapes) => Vec::from_iter(entry_names(&shapes)).into_bound_py_any(py),
    }
}
