//! One call of a program, which leaves no process behind.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::process::{ExitStatus, Stdio};
use std::time::{Duration, Instant};

use process_wrap::std::CommandWrap;

use crate::support::cancel::Cancel;
use crate::support::error::{Error, Result};
use crate::support::{limits, number};

#[cfg(target_os = "linux")]
const SIGKILL: i32 = 9;
/// How much of the end of standard error is shown.
const MESSAGE_BYTES: usize = 1500;

/// The numbers of the last line, or why there are none.
pub type Answer = std::result::Result<Vec<f64>, String>;

fn tail(mut file: File, most: usize) -> std::io::Result<String> {
    let (skipped, mut bytes) = (file.metadata()?.len().saturating_sub(most as u64), Vec::new());
    file.seek(SeekFrom::Start(skipped))?;
    file.take(most as u64).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).trim().into())
}

/// Numbers parted by spaces or commas, perhaps in brackets as Python prints them. Fortran's 1.5D-3 is one.
fn numbers(line: &str) -> Option<Vec<f64>> {
    let words = line
        .split(|c: char| c.is_whitespace() || ",;[]()".contains(c))
        .filter(|word| !word.is_empty());
    words.map(|word| word.replace(['D', 'd'], "e").parse().ok()).collect()
}

/// None if it was stopped.
fn wait(
    words: &[String],
    streams: &[File; 2],
    stops: impl Fn(Duration) -> bool,
) -> std::io::Result<Option<ExitStatus>> {
    let [output, errors] = [streams[0].try_clone()?, streams[1].try_clone()?];
    let mut command = CommandWrap::with_new(&words[0], |command| {
        command.args(&words[1..]).stdin(Stdio::null()).stdout(output).stderr(errors);
    });
    #[cfg(unix)]
    command.wrap(process_wrap::std::ProcessGroup::leader());
    #[cfg(windows)]
    command.wrap(process_wrap::std::JobObject);
    #[cfg(target_os = "linux")]
    command.wrap(process_wrap::std::PropagateThreadDeath::new(SIGKILL)?);
    let (mut child, began) = (command.spawn()?, Instant::now());
    let status = loop {
        match child.try_wait() {
            Ok(None) if !stops(began.elapsed()) => {
                std::thread::sleep(
                    (began.elapsed() / 50)
                        .clamp(Duration::from_micros(50), Duration::from_millis(20)),
                );
            }
            status => break status,
        }
    };
    // What it has started goes too. That fails only where nothing is left.
    let _ = child.kill();
    status
}

/// An error ends the run: the program cannot be started, or the run is cancelled. `watch` is called while it waits.
pub fn launch(
    words: &[String],
    timeout: Option<f64>,
    cancel: &Cancel,
    watch: &dyn Fn(),
) -> Result<Answer> {
    let call = || {
        let streams = [tempfile::tempfile()?, tempfile::tempfile()?];
        let status = wait(words, &streams, |spent| {
            watch();
            cancel.is_raised() || timeout.is_some_and(|most| spent.as_secs_f64() > most)
        })?;
        let [output, errors] = streams;
        Ok((status, tail(output, limits::PROGRAM_LINE_BYTES + 1)?, tail(errors, MESSAGE_BYTES)?))
    };
    let (status, output, errors) = call().map_err(|error: std::io::Error| {
        Error::new(format!("cannot run `{}`: {error}", words[0]))
    })?;
    if status.is_none() {
        cancel.check()?;
    }
    let line = output.rsplit(['\n', '\r']).next().unwrap_or_default();
    let shown = String::from_iter(line.chars().take(200));
    let cause = match (status, numbers(line)) {
        (None, _) => format!("it took more than {} s", number::exact(timeout.unwrap_or_default())),
        (Some(status), _) if !status.success() && errors.is_empty() && !line.is_empty() => {
            format!("it ended with {status}, after printing `{shown}`")
        }
        (Some(status), _) if !status.success() => format!("it ended with {status}"),
        _ if line.is_empty() => "it printed nothing".into(),
        _ if line.len() + 2 > limits::PROGRAM_LINE_BYTES => {
            "its last line is longer than 16 MiB".into()
        }
        (_, Some(values)) if !values.is_empty() && values.iter().all(|value| value.is_finite()) => {
            return Ok(Ok(values));
        }
        _ => format!("its last line is `{shown}`, which is not finite numbers alone"),
    };
    Ok(Err(if errors.is_empty() { cause } else { format!("{cause}. Its own message:\n{errors}") }))
}
