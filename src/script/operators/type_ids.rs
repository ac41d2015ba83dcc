//! The types by which Rhai chooses among the forms of an operator or a function.

use std::any::TypeId;

use rhai::{Array, Dynamic, FnPtr, ImmutableString};

use crate::linalg::{Matrix, Vector};

pub const WHOLE: TypeId = TypeId::of::<i64>();
pub const REAL: TypeId = TypeId::of::<f64>();
pub const ANY: TypeId = TypeId::of::<Dynamic>();
pub const ARRAY: TypeId = TypeId::of::<Array>();
pub const VECTOR: TypeId = TypeId::of::<Vector>();
pub const MATRIX: TypeId = TypeId::of::<Matrix>();
pub const TEXT: TypeId = TypeId::of::<ImmutableString>();
pub const CLOSURE: TypeId = TypeId::of::<FnPtr>();
pub const NOTHING: TypeId = TypeId::of::<()>();
