//! Writes fields as JSON. A long list goes out piece by piece, so it is never held as text.

use std::ops::Range;

use serde::ser::{Serialize, Serializer};

use super::field::Field;
use crate::formula::entry_names;
use crate::support::threads;

/// Entries that one thread spells at a time, and such pieces that are spelt before any goes out.
const PIECE: usize = 4000;
const PIECES: usize = 8;

impl Field {
    pub fn to_json(&self) -> String {
        let mut text = Vec::new();
        self.write_json(&mut |piece| text.extend_from_slice(piece));
        String::from_utf8(text).unwrap_or_default()
    }

    /// Hands the text to `emit` in pieces; in one, if it is short.
    pub fn write_json(&self, emit: &mut dyn FnMut(&[u8])) {
        let mut writer = Writer { pending: Vec::new(), emit };
        writer.field(self);
        (writer.emit)(&writer.pending);
    }
}

struct Writer<'a> {
    pending: Vec<u8>,
    emit: &'a mut dyn FnMut(&[u8]),
}

impl Writer<'_> {
    fn field(&mut self, field: &Field) {
        match field {
            Field::Record(entries) if !entries.is_empty() => {
                for (place, (key, value)) in entries.iter().enumerate() {
                    self.pending.push(if place == 0 { b'{' } else { b',' });
                    spell(&mut self.pending, key);
                    self.pending.push(b':');
                    self.field(value);
                }
                self.pending.push(b'}');
            }
            Field::Vector(vector) if vector.len() > PIECE => {
                self.list(vector.len(), |text, part| {
                    spell_numbers(text, &vector.as_slice()[part]);
                })
            }
            Field::Indexed(name, count) if *count > PIECE => self.list(*count, |text, part| {
                spell_names(text, name, part);
            }),
            _ => spell(&mut self.pending, field),
        }
    }

    /// A list of `count` entries, of which `spell_part` writes some with a comma before each.
    fn list(&mut self, count: usize, spell_part: impl Fn(&mut Vec<u8>, Range<usize>) + Sync) {
        self.pending.push(b'[');
        (self.emit)(&self.pending);
        self.pending = vec![b']'];
        let mut pieces = vec![(0..0, Vec::new()); PIECES];
        for first in (0..count).step_by(PIECE * PIECES) {
            for ((part, text), start) in pieces.iter_mut().zip((first..).step_by(PIECE)) {
                *part = start.min(count)..(start + PIECE).min(count);
                text.clear();
            }
            threads::each(&mut pieces, |(part, text)| spell_part(text, part.clone()));
            for (part, text) in pieces.iter().filter(|(part, _)| !part.is_empty()) {
                (self.emit)(&text[usize::from(part.start == 0)..]);
            }
        }
    }
}

fn spell(text: &mut Vec<u8>, value: &impl Serialize) {
    // Writing to memory cannot fail.
    let _ = serde_json::to_writer(text, value);
}

fn spell_numbers(text: &mut Vec<u8>, numbers: &[f64]) {
    for repeats in numbers.chunk_by(|a, b| a == b) {
        let start = text.len();
        text.push(b',');
        spell(text, &Real(repeats[0]));
        let end = start + repeats.len() * (text.len() - start);
        while text.len() < end {
            text.extend_from_within(start..text.len().min(start + end - text.len()));
        }
    }
}

/// `name[k + 1]` for each k in `part`. A hundred at a time differ only in two digits.
fn spell_names(text: &mut Vec<u8>, name: &str, part: Range<usize>) {
    let (mut index, mut lead) = (part.start + 1, vec![b',']);
    spell(&mut lead, &format!("{name}["));
    lead.pop();
    while index <= part.end {
        let (start, is_whole) = (text.len(), index % 100 == 0 && index + 99 <= part.end);
        text.extend_from_slice(&lead);
        spell(text, &index);
        text.extend_from_slice(b"]\"");
        let length = text.len() - start;
        if is_whole {
            (0..9).for_each(|_| text.extend_from_within(start..start + length));
            (0..9).for_each(|_| text.extend_from_within(start..start + 10 * length));
            for (entry, rest) in text[start..].chunks_exact_mut(length).zip(0..) {
                (entry[length - 4], entry[length - 3]) = (b'0' + rest / 10, b'0' + rest % 10);
            }
        }
        index += if is_whole { 100 } else { 1 };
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
                out.collect_seq((1..=*count).map(|index| format!("{name}[{index}]")))
            }
            Self::Record(entries) => {
                out.collect_map(entries.iter().map(|(key, value)| (key, value)))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Field, PIECE, PIECES};
    use crate::linalg::Vector;

    #[test]
    fn long_lists_are_written_as_short_ones_are() {
        for count in [3, PIECE + 1, PIECE * PIECES, 100_003] {
            let special = [f64::NAN, -0.0, 0.0, f64::NEG_INFINITY, 1e-300];
            let number = |k: usize, _| special.get(k % 50).copied().unwrap_or((k / 3) as f64 / 7.0);
            let inner = Field::Record(vec![("x".into(), Vector::from_fn(count, number).into())]);
            let names = Field::Indexed("θ\"9".into(), count);
            let entries = [("a\n", names), ("b", inner), ("c", Field::Record(Vec::new()))];
            let field = Field::Record(entries.map(|(key, value)| (key.into(), value)).into());
            assert!(field.to_json() == serde_json::to_string(&field).unwrap(), "{count}");
        }
    }
}
