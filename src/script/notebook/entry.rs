//! Where one entry at the prompt ends and the next begins.

use crate::script::rewrite::lexer::is_incomplete;

/// Whether an entry needs another line. Two blank lines end any entry.
pub fn is_open(entry: &str) -> bool {
    !entry.trim_start().starts_with(':') && is_incomplete(entry) && !entry.ends_with("\n\n")
}

/// Pasted text as the entries that typing it would have made.
pub fn entries(text: &str) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    for line in text.lines() {
        let goes_on =
            ["else", "catch", ".", "{"].iter().any(|start| line.trim_start().starts_with(start));
        match entries.last_mut() {
            Some(last) if goes_on || !last.starts_with(':') && is_incomplete(last) => {
                last.extend(["\n", line])
            }
            _ => entries.push(line.into()),
        }
    }
    entries
}
