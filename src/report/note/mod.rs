//! Notes: Markdown with `$…$` mathematics, for a page and for a terminal.

mod maths;
mod source;
mod text;

use pulldown_cmark::{Event, Tag, TagEnd};

pub use source::{fenced, tidied};

/// A note as HTML. It has no markup but Markdown's, and loads nothing.
pub fn to_html(note: &str) -> String {
    let formula = |latex: &str, is_display| match maths::to_mathml(latex, is_display) {
        Some(mathml) => Event::InlineHtml(mathml.into()),
        None => Event::Code(latex.to_string().into()),
    };
    let events = source::parser(note).map(|event| match event {
        Event::Html(text) | Event::InlineHtml(text) => Event::Text(text),
        Event::InlineMath(latex) => formula(&latex, false),
        Event::DisplayMath(latex) => formula(&latex, true),
        Event::Start(
            Tag::Link { link_type, dest_url, title, id }
            | Tag::Image { link_type, dest_url, title, id },
        ) => {
            let dest_url = if source::is_harmless(&dest_url) { dest_url } else { "#".into() };
            Event::Start(Tag::Link { link_type, dest_url, title, id })
        }
        Event::End(TagEnd::Image) => Event::End(TagEnd::Link),
        other => other,
    });
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, events);
    html
}

/// `markdown` for Jupyter, which would pair even escaped dollar signs unless each is in an element.
pub fn for_jupyter(markdown: &str) -> String {
    let (mut shielded, mut copied, mut in_code) = (String::new(), 0, false);
    for (event, range) in source::parser(markdown).into_offset_iter() {
        match event {
            Event::Start(Tag::CodeBlock(_)) => in_code = true,
            Event::End(TagEnd::CodeBlock) => in_code = false,
            Event::Text(text) if !in_code && text.starts_with('$') => {
                if let Some(before) = markdown[copied..range.start].strip_suffix('\\') {
                    shielded.extend([before, r"<span>\$</span>"]);
                    copied = range.start + 1;
                }
            }
            _ => {}
        }
    }
    shielded + &markdown[copied..]
}

/// The text of the heading that a note begins with, and the rest of the note.
pub fn opening_heading(note: &str) -> Option<(String, &str)> {
    let mut events = source::parser(note).into_offset_iter();
    let (Event::Start(Tag::Heading { .. }), range) = events.next()? else { return None };
    let inside = events.take_while(|(event, _)| !matches!(event, Event::End(TagEnd::Heading(_))));
    let words = inside.map(|(event, _)| match event {
        Event::Text(text) | Event::Code(text) => text.to_string(),
        Event::InlineMath(latex) => maths::to_text(&latex, false).unwrap_or(latex.to_string()),
        Event::SoftBreak => " ".into(),
        _ => String::new(),
    });
    Some((words.collect(), note[range.end..].trim_start_matches('\n')))
}
