//! `trustlab replay`: the list, one example, a group of them, or a folder of notebooks.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::input::Flags;
use super::output::{Exit, Output, Subject};
use crate::frontend::terminal::{Console, HeapGauge, interrupt};
use crate::report::{Block, Field, Report, record};
use crate::script::{self, Journal, Notebook};
use crate::support::error::{Error, Result, fail};
use crate::support::files;

pub fn replay(flags: &Flags, output: &Output, heap: HeapGauge) -> Result<Exit> {
    let (name, exports) = (flags.text("name"), flags.all("export"));
    let is_folder = |path: &&String| {
        let path = Path::new(path);
        path.is_dir() || files::extension(path).is_empty()
    };
    if let Some(folder) = exports.iter().find(is_folder) {
        if exports.len() > 1 {
            fail!("{folder} is a folder for notebooks, and must be the only --export");
        }
        return notebooks(name.unwrap_or("all"), Path::new(folder), output, heap);
    }
    let Some(name) = name else {
        let table = script::replay_list();
        let fields = record! { "replays": table.records() };
        return output
            .deliver("Replays", Subject::of(Report { blocks: vec![Block::Table(table)], fields }));
    };
    let play = || {
        let Some(names) = script::replay_group(name) else {
            return Notebook::replay(&output.journal, name);
        };
        let each = names.iter().map(|name| Ok(Notebook::replay(&output.journal, name)?.0));
        Ok((record! { "name": name, "replays": each.collect::<Result<Field>>()? }, 0))
    };
    let (fields, status) = match play() {
        Err(_) if interrupt::raised() && flags.is_set("step") => return Ok(Exit::Done),
        outcome => outcome?,
    };
    super::exploring::after_replay(flags, output)?;
    output.print_json(&fields);
    output.export_transcript().map(|()| Exit::Chosen(status))
}

/// A notebook for each example of a group, numbered in the order of the list.
fn notebooks(name: &str, folder: &Path, output: &Output, heap: HeapGauge) -> Result<Exit> {
    let (names, mut all) = (script::replay_group(name).unwrap_or(vec![name]), Vec::new());
    for (place, name) in names.iter().enumerate() {
        let journal = Journal::new(Arc::new(Console::new(heap, true)));
        journal.set_digits(output.journal.digits())?;
        Notebook::replay(&journal, name)?;
        let number = if names.len() > 1 { format!("{:02}-", place + 1) } else { String::new() };
        let path = folder.join(format!("{number}{}.ipynb", files::stem(Path::new(name))));
        all.extend(journal.files(&path, None)?);
    }
    std::fs::create_dir_all(folder).map_err(|cause| {
        Error::new(format!("cannot make the folder {}: {cause}", folder.display()))
    })?;
    output.journal.write_files(&all, false)?;
    let shown = |(path, _): &(PathBuf, _)| path.display().to_string();
    let paths: Vec<String> = all.iter().map(shown).collect();
    output.journal.tell(&[Block::Verbatim(paths.join("\n"))]);
    output.print_json(&record! { "files": paths });
    Ok(Exit::Done)
}
