//! A cell as Jupyter sends it, in which lines of commands may stand between code.

use super::completion::open_call;
use super::session::Session;
use crate::report::Block;
use crate::script::rewrite::lexer::{is_incomplete, is_name_part};
use crate::support::error::{Error, Result};

/// Each command of `text`, and each stretch of code between them.
fn parts(text: &str) -> Vec<&str> {
    let is_command = |text: &str| text.trim_start().starts_with(':');
    let (mut parts, mut start, mut at) = (Vec::new(), 0, 0);
    for line in text.split_inclusive('\n') {
        let part = &text[start..at];
        let is_over = || match part.trim_start().strip_prefix(":time ") {
            Some(code) => !is_incomplete(code.trim_end()),
            None => is_command(part) || is_command(line) && !is_incomplete(part.trim_end()),
        };
        if at > start && is_over() {
            parts.push(part);
            start = at;
        }
        at += line.len();
    }
    parts.push(&text[start..]);
    parts
}

/// The command or the code that `text` ends in.
pub fn last_entry(text: &str) -> &str {
    match parts(text).pop().unwrap_or_default().trim_start() {
        command if command.starts_with(':') && !command.starts_with(":time ") => {
            command.rsplit('\n').next().unwrap_or_default()
        }
        code => code,
    }
}

impl Session {
    /// Runs all of `text` under one number, or else changes nothing. Unless it `is_kept`, it
    /// takes no number, and leaves no trace but what it assigns.
    pub fn submit(&mut self, text: &str, is_kept: bool) -> Result<()> {
        let (checkpoint, number) = (self.notebook.checkpoint(None), self.notebook.next);
        let was_timing = self.is_timing;
        let mut next = number + 1;
        let outcome = parts(text).into_iter().try_for_each(|part| {
            self.notebook.next = number;
            let outcome = match part.trim().strip_suffix('?') {
                Some(name) if name.chars().all(is_name_part) => {
                    self.enter(&format!(":help {name}"))
                }
                _ if self.has_ended => Ok(()),
                _ => self.enter(part),
            };
            // `:load` numbers cells of its own.
            next = next.max(self.notebook.next);
            outcome?;
            match std::mem::take(&mut self.exit_status) {
                // Leaving a lesson is no error at a prompt.
                _ if self.journal.frontend.cancel().is_raised() => Err(Error::new("interrupted")),
                0 => Ok(()),
                status => Err(Error::new(format!("the cell ended with exit status {status}"))),
            }
        });
        self.notebook.next = next;
        if !is_kept {
            self.notebook.forget(&checkpoint);
        }
        if outcome.is_err() {
            self.notebook.undo(checkpoint);
            (self.is_timing, self.has_ended) = (was_timing, false);
        }
        outcome
    }

    /// Help on the name at the byte `at` of `code`, or else on the call that it is in.
    pub fn describe(&self, code: &str, at: usize) -> Option<Vec<Block>> {
        let start = code[..at].trim_end_matches(is_name_part).len();
        let after = code[at..].trim_start_matches(is_name_part);
        let word = &code[start..code.len() - after.len()];
        let about = |name: &str, is_called: bool| {
            let variable = || self.notebook.variables().describe(name, self.journal.digits());
            let help = || self.help(name).ok();
            match is_called {
                _ if name.is_empty() => None,
                true if self.notebook.function_names().iter().any(|known| known == name) => help(),
                _ => variable().or_else(help),
            }
        };
        about(word, after.starts_with('(') || code[..start].ends_with([':', '"', '.']))
            .or_else(|| about(open_call(&code[..at])?, true))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_colon_begins_a_command_only_where_no_code_is_open() {
        let wanted = [":digits 3\n", "let m = #{a\n: 1};\n`\n:vars`\n", ":time f(\n1)\n", " :vars"];
        assert_eq!(parts(&wanted.concat()), wanted);
        assert_eq!([":vars\nf(", "1\n:he", ":vars\n"].map(last_entry), ["f(", ":he", ""]);
    }
}
