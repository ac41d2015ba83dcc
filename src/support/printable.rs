//! Text without the characters that a terminal would obey and that XML forbids.

/// Also those that reorder the text around them.
fn is_control(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// With a space for each control character but a line end or a tab.
pub fn printable(text: &str) -> String {
    text.replace(|c| is_control(c) && c != '\n' && c != '\t', " ")
}

/// With a space for every control character.
pub fn on_one_line(text: &str) -> String {
    text.replace(is_control, " ")
}
