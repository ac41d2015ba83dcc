//! The record of a program's calls: JSON Lines, of which the first names the command.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::launch::Answer;
use crate::support::error::{Error, Result, fail};
use crate::support::files;

const FORMAT: u64 = 1;

/// A point, and what the program gave there.
type Call = (Vec<f64>, Answer);

pub struct Log {
    file: File,
    path: PathBuf,
}

fn entry(line: &str) -> Option<Call> {
    let record: Value = serde_json::from_str(line).ok()?;
    let numbers =
        |key: &str| record[key].as_array()?.iter().map(Value::as_f64).collect::<Option<Vec<_>>>();
    Some((
        numbers("x")?,
        numbers("values").map(Ok).or_else(|| Some(Err(record["failed"].as_str()?.into())))?,
    ))
}

impl Log {
    /// Opens or begins the log of `command`, and gives the calls in it. It only ever adds to the file.
    pub fn open(path: &Path, command: &str, variables: &[String]) -> Result<(Self, Vec<Call>)> {
        let cannot =
            |error: std::io::Error| Error::new(format!("cannot write {}: {error}", path.display()));
        let file = File::options().create(true).append(true).open(path).map_err(cannot)?;
        let (text, mut log) = (files::read_text(path)?, Self { file, path: path.into() });
        let header = json!({ "trustlab_log": FORMAT, "command": command, "variables": variables });
        let Some(first) = text.lines().next() else {
            return log.write(&header).map(|()| (log, Vec::new()));
        };
        let known: Value = serde_json::from_str(first).unwrap_or_default();
        if known["trustlab_log"] != FORMAT {
            fail!("{} is not a log of calls that this version can read", path.display(); "name another file");
        } else if known != header {
            fail!("{} is the log of {} in the variables {}", path.display(), known["command"], known["variables"]; "name another file");
        }
        // A kill may have cut the last line short. That call is made again.
        if !text.ends_with('\n') {
            log.file.write_all(b"\n").map_err(cannot)?;
        }
        Ok((log, text.lines().skip(1).filter_map(entry).collect()))
    }

    fn write(&mut self, record: &Value) -> Result<()> {
        let written = self.file.write_all(format!("{record}\n").as_bytes());
        written
            .map_err(|error| Error::new(format!("cannot write {}: {error}", self.path.display())))
    }

    pub fn add(&mut self, x: &[f64], answer: &Answer, seconds: f64) -> Result<()> {
        let seconds = (seconds * 1e3).round() / 1e3;
        self.write(&match answer {
            Ok(values) => json!({ "x": x, "values": values, "seconds": seconds }),
            Err(cause) => json!({ "x": x, "failed": cause, "seconds": seconds }),
        })
    }
}
