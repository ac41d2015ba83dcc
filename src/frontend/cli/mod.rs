//! The command line.

mod ampl;
mod bench;
mod exploring;
mod grammar;
mod input;
mod output;
mod proving;
mod replay;
mod solving;
mod tables;

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::Path;

use clap::ArgMatches;

#[cfg(feature = "jupyter")]
use super::jupyter;
use super::repl::prompt;
use super::terminal::{HeapGauge, interrupt, streams};
use crate::script::{self, Echo, Notebook};
use crate::support::error::{Error, Result, nearest};
use crate::support::parallel;
use input::Flags;
use output::{Exit, Output};

/// Room for the deepest script that the limits allow. Only what is used is ever touched.
const SCRIPT_STACK: usize = 1 << 30;

/// Runs the `trustlab` command. The first word is the program's path. Gives the exit status.
pub fn main(given: Vec<OsString>) -> u8 {
    let words = Vec::from_iter(given.iter().map(|word| word.to_string_lossy().into_owned()));
    let exit = match &words[..] {
        [_, flag] if flag == "-v" => {
            streams::write(format!("{}\n", ampl::NAME).as_bytes());
            Ok(Exit::Done)
        }
        [_, stub, flag, options @ ..] if flag == "-AMPL" => ampl::solve(stub, options),
        _ => {
            let program = given.first().cloned().unwrap_or_default();
            grammar::parse(given).and_then(|matches| run(&matches, Path::new(&program)))
        }
    };
    let exit = exit.unwrap_or_else(|error| {
        streams::complain("error", &error);
        if interrupt::raised() { Exit::NotConverged } else { Exit::BadInput }
    });
    match exit {
        Exit::Done => 0,
        Exit::NotConverged => 1,
        Exit::BadInput => 2,
        Exit::Chosen(status) => status,
    }
}

#[cfg_attr(not(feature = "jupyter"), expect(unused_variables))]
fn run(matches: &ArgMatches, program: &Path) -> Result<Exit> {
    let heap: HeapGauge = super::heap::allocated;
    let (name, flags) =
        matches.subcommand().map_or(("", Flags(matches)), |(name, own)| (name, Flags(own)));
    #[cfg(feature = "jupyter")]
    if let Some(file) = flags.text("connection_file") {
        return on_script_stack(|| jupyter::run(Path::new(file), heap).map(|()| Exit::Done));
    }
    let output = Output::new(&flags, heap)?;
    let is_repl = name.is_empty() && flags.text("script").is_none() && flags.text("eval").is_none();
    interrupt::listen(!(is_repl && streams::is_interactive()));
    if !["", "replay"].contains(&name) {
        parallel::join_pool();
    }
    match name {
        "diff" => solving::diff(&flags, &output),
        "explore" => exploring::explore(&flags, &output),
        "step" => solving::step(&flags, &output),
        "minimize" | "maximize" | "lsq" | "solve" => solving::minimize(name, &flags, &output),
        "stationary" => proving::stationary(&flags, &output),
        "fit" | "mle" => solving::fit(name, &flags, &output),
        "compare" => bench::compare(&flags, &output),
        "bench" => bench::bench(&flags, &output),
        "completions" => grammar::completions(&flags, &output),
        "replay" => on_script_stack(|| replay::replay(&flags, &output, heap)),
        #[cfg(feature = "jupyter")]
        "kernel" => install_kernel(program, &flags, &output),
        _ if is_repl => on_script_stack(|| {
            let ending = prompt::run(&output.journal)?;
            output.export_transcript().map(|()| match ending {
                prompt::Ending::Done => Exit::Done,
                prompt::Ending::Interrupted => Exit::NotConverged,
                prompt::Ending::Failed => Exit::BadInput,
                prompt::Ending::Exited(status) => Exit::Chosen(status),
            })
        }),
        _ => on_script_stack(|| run_script(&flags, &output)),
    }
}

fn on_script_stack(work: impl Fn() -> Result<Exit> + Sync) -> Result<Exit> {
    let work = || {
        parallel::join_pool();
        work()
    };
    std::thread::scope(|scope| {
        // Where memory is rationed, a smaller stack still serves ordinary scripts.
        let sizes = [SCRIPT_STACK, SCRIPT_STACK / 16].into_iter();
        match sizes
            .filter_map(|size| {
                std::thread::Builder::new().stack_size(size).spawn_scoped(scope, work).ok()
            })
            .next()
        {
            Some(thread) => thread
                .join()
                .unwrap_or_else(|_| Err(Error::new("an internal fault ended the program"))),
            None => work(),
        }
    })
}

fn run_script(flags: &Flags, output: &Output) -> Result<Exit> {
    let mut words = flags.all("script");
    let (source, file) = match flags.text("eval") {
        Some(code) => (code.to_string(), None),
        None => {
            let file = words.remove(0);
            (read_script(&file)?, Some(file))
        }
    };
    output.journal.frontend.expect_effects(script::has_effects(&source));
    let mut notebook = Notebook::new(&output.journal, &words);
    let is_watched = file.is_none() && std::io::stdout().is_terminal();
    let echo = if is_watched { Echo::IfSilent } else { Echo::Nothing };
    notebook.run_echoing(&source, file.as_deref(), echo)?;
    notebook.record_runs();
    output.export_transcript()?;
    notebook.unheeded.iter().for_each(|failure| streams::complain("error", failure));
    Ok(match notebook.exit_status {
        None | Some(0) if notebook.unheeded.is_some() => Exit::NotConverged,
        status => status.map_or(Exit::Done, Exit::Chosen),
    })
}

/// A word that is no file may be a misspelt command.
fn read_script(file: &str) -> Result<String> {
    if crate::problem::is_model_file(file) {
        let hint = format!("write `trustlab minimize {file}`, or add -AMPL for a .sol file");
        return Err(Error::new(format!("{file} is a model, and no script")).hint(hint));
    }
    let commands = grammar::command_names();
    streams::read_text(Path::new(file)).map_err(|error| match nearest(file, &commands) {
        _ if file.contains(['.', '/']) || Path::new(file).exists() => error,
        Some(near) => Error::new(format!("`{file}` is neither a command nor a file"))
            .hint(format!("did you mean `{near}`?")),
        None => Error::new(format!("`{file}` is neither a command nor a file"))
            .hint(format!("the commands are {}", commands.join(", "))),
    })
}

#[cfg(feature = "jupyter")]
fn install_kernel(program: &Path, flags: &Flags, output: &Output) -> Result<Exit> {
    use crate::report::{Block, Report, record};

    let folder =
        jupyter::install(program, flags.text("prefix").map(Path::new))?.display().to_string();
    let blocks = vec![Block::Verbatim(format!("Registered the kernel trustlab in {folder}"))];
    output.deliver("", output::Subject::of(Report { blocks, fields: record! { "folder": folder } }))
}
