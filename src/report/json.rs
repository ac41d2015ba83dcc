//! Fields as JSON.

use serde::ser::{Serialize, SerializeSeq, Serializer};

use super::field::Field;
use crate::formula::entry_names;

impl Field {
    pub fn to_json(&self) -> String {
        // Only a key that is no text could fail.
        serde_json::to_string(self).unwrap_or_default()
    }
}

/// JSON has no spelling for a number that is not finite, so it becomes text.
struct Real(f64);

impl Serialize for Real {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if self.0.is_finite() { out.serialize_f64(self.0 + 0.0) } else { out.collect_str(&self.0) }
    }
}

impl Serialize for Field {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => out.serialize_unit(),
            Self::Bool(holds) => out.serialize_bool(*holds),
            Self::Count(count) => out.serialize_i64(*count),
            Self::Number(value) => Real(*value).serialize(out),
            Self::Text(text) => out.serialize_str(text),
            Self::Vector(vector) => out.collect_seq(vector.iter().map(|value| Real(*value))),
            Self::Matrix(matrix) => {
                out.collect_seq(matrix.row_iter().map(|row| Self::Vector(row.transpose())))
            }
            Self::List(items) => out.collect_seq(items),
            Self::Shaped(variables) => out.collect_seq(entry_names(variables)),
            Self::Indexed(name, count) => {
                let (mut list, mut entry) = (out.serialize_seq(Some(*count))?, format!("{name}["));
                for index in 1..=*count {
                    entry.truncate(name.len() + 1);
                    entry.extend([itoa::Buffer::new().format(index), "]"]);
                    list.serialize_element(&entry)?;
                }
                list.end()
            }
            Self::Record(entries) => {
                out.collect_map(entries.iter().map(|(key, value)| (key, value)))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Field;
    use crate::linalg::Vector;

    #[test]
    fn names_are_spelt_out_and_numbers_that_json_lacks_become_text() {
        let numbers = Vector::from_vec(vec![f64::NAN, -0.0, f64::NEG_INFINITY, 1e-300]);
        let names = Field::Indexed("θ\"".into(), 2);
        assert_eq!(
            Field::List(vec![numbers.into(), names]).to_json(),
            r#"[["NaN",0.0,"-inf",1e-300],["θ\"[1]","θ\"[2]"]]"#
        );
    }
}
