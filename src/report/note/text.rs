//! A note for a terminal: wrapped, with its emphasis in ink and its mathematics in Unicode.

use pulldown_cmark::{Event, Tag, TagEnd};
use unicode_width::UnicodeWidthStr;

use super::{maths, source};
use crate::report::screen::PARAGRAPH_WIDTH;
use crate::report::{Field, Ink, Screen, Table, wrap};
use crate::support::printable::printable;

struct Writer<'a> {
    screen: &'a Screen,
    lines: Vec<String>,
    /// The paragraph so far.
    words: Vec<(Ink, String)>,
    inks: Vec<Ink>,
    /// What the next line begins with, for each list item and quotation that it is in.
    margins: Vec<String>,
    /// The next number of each open list that has numbers.
    lists: Vec<Option<u64>>,
    /// The address of each open link.
    links: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Screen {
    pub fn note(&self, note: &str) -> String {
        let mut writer = Writer {
            screen: self,
            lines: Vec::new(),
            words: Vec::new(),
            inks: Vec::new(),
            margins: Vec::new(),
            lists: Vec::new(),
            links: Vec::new(),
            rows: Vec::new(),
        };
        source::parser(note).for_each(|event| writer.read(event));
        writer.lines.join("\n").trim_end().into()
    }
}

impl Writer<'_> {
    fn read(&mut self, event: Event) {
        let formula = |latex: &str, is_display| {
            maths::to_text(latex, is_display).unwrap_or_else(|| latex.to_string())
        };
        match event {
            Event::Start(tag) => self.open(tag),
            Event::End(tag) => self.close(tag),
            Event::Text(text) | Event::Html(text) | Event::InlineHtml(text) => self.add(&text),
            Event::Code(code) if self.screen.has_colour => {
                self.words.push((Ink::Cyan, printable(&code)))
            }
            Event::Code(code) => self.add(&format!("`{code}`")),
            Event::InlineMath(latex) => self.add(&formula(&latex, false)),
            Event::DisplayMath(latex) => {
                self.end_paragraph();
                self.margins.push("    ".into());
                self.add(&formula(&latex, true));
                self.end_paragraph();
                self.margins.pop();
            }
            Event::SoftBreak => self.add(" "),
            Event::HardBreak => self.add("\n"),
            Event::Rule => {
                self.rule(self.room());
                self.gap();
            }
            _ => {}
        }
    }

    fn open(&mut self, tag: Tag) {
        match tag {
            Tag::Emphasis => self.inks.push(Ink::Slanted),
            Tag::Strong => self.inks.push(Ink::Strong),
            Tag::Heading { .. } => {
                self.end_paragraph();
                self.inks.push(Ink::Strong);
            }
            Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. } => {
                self.links.push(dest_url.to_string())
            }
            Tag::List(first) => {
                self.end_paragraph();
                self.lists.push(first);
            }
            Tag::Item => self.margins.push(match self.lists.last_mut() {
                Some(Some(number)) => format!("{}. ", std::mem::replace(number, *number + 1)),
                _ => "• ".into(),
            }),
            Tag::BlockQuote(_) | Tag::CodeBlock(_) => {
                self.end_paragraph();
                self.margins
                    .push(if matches!(tag, Tag::CodeBlock(_)) { "    " } else { "│ " }.into());
            }
            Tag::Table(_) => self.end_paragraph(),
            Tag::TableHead | Tag::TableRow => self.rows.push(Vec::new()),
            _ => {}
        }
    }

    fn close(&mut self, tag: TagEnd) {
        match tag {
            TagEnd::Emphasis | TagEnd::Strong => drop(self.inks.pop()),
            TagEnd::Link | TagEnd::Image => {
                let address = self.links.pop().unwrap_or_default();
                if self.words.last().is_none_or(|(_, text)| *text != address) {
                    self.add(&format!(" ({address})"));
                }
            }
            TagEnd::Heading(_) => {
                let width: usize = self.words.iter().map(|(_, text)| text.width()).sum();
                self.end_paragraph();
                self.inks.pop();
                self.rule(width.min(self.room()));
                self.gap();
            }
            TagEnd::Item => {
                self.end_paragraph();
                self.margins.pop();
            }
            TagEnd::List(_) => {
                self.lists.pop();
                self.gap();
            }
            TagEnd::BlockQuote(_) | TagEnd::CodeBlock => {
                self.take_text().lines().for_each(|line| self.put(line));
                self.margins.pop();
                self.gap();
            }
            TagEnd::TableCell => {
                let cell = self.take_text();
                self.rows.last_mut().into_iter().for_each(|row| row.push(cell.clone()));
            }
            TagEnd::Table => {
                let mut rows = std::mem::take(&mut self.rows).into_iter();
                let columns = rows.next().unwrap_or_default();
                let cells = rows.map(|row| row.into_iter().map(Field::from).collect());
                let narrowed = Screen { width: self.room(), ..*self.screen };
                narrowed.table(&Table::new(columns, cells)).lines().for_each(|line| self.put(line));
                self.gap();
            }
            TagEnd::Paragraph | TagEnd::HtmlBlock => {
                self.end_paragraph();
                self.gap();
            }
            _ => {}
        }
    }

    fn add(&mut self, text: &str) {
        self.words.push((self.inks.last().copied().unwrap_or(Ink::Plain), printable(text)));
    }

    fn take_text(&mut self) -> String {
        self.words.drain(..).map(|(_, text)| text).collect()
    }

    fn room(&self) -> usize {
        let taken: usize = self.margins.iter().map(|margin| margin.width()).sum();
        self.screen.width.min(PARAGRAPH_WIDTH).saturating_sub(taken).max(10)
    }

    /// A list's marker is on the first line of its item alone.
    fn put(&mut self, line: &str) {
        self.lines.push(self.margins.concat() + line);
        for margin in self.margins.iter_mut().filter(|margin| !margin.starts_with('│')) {
            *margin = " ".repeat(margin.width());
        }
    }

    fn rule(&mut self, width: usize) {
        self.put(&self.screen.paint(Ink::Faint, &"─".repeat(width)));
    }

    /// An empty line, but not within a list.
    fn gap(&mut self) {
        if self.lists.is_empty() && self.lines.last().is_some_and(|line| !line.is_empty()) {
            self.lines.push(String::new());
        }
    }

    /// Wrapping changes only spaces, so the other characters find their inks by their order.
    fn end_paragraph(&mut self) {
        let visible = |(ink, text): &(Ink, String)| {
            vec![*ink; text.chars().filter(|c| !c.is_whitespace()).count()]
        };
        let mut inks = self.words.iter().flat_map(visible).collect::<Vec<_>>().into_iter();
        let text = self.take_text();
        if text.trim().is_empty() {
            return;
        }
        for line in wrap(text.trim(), self.room()) {
            let mut ink = Ink::Plain;
            let inked = line.chars().map(|c| {
                ink = if c.is_whitespace() { ink } else { inks.next().unwrap_or(ink) };
                (ink, c)
            });
            let paint = |run: &[(Ink, char)]| {
                self.screen.paint(run[0].0, &run.iter().map(|(_, c)| c).collect::<String>())
            };
            let inked: Vec<(Ink, char)> = inked.collect();
            self.put(&inked.chunk_by(|a, b| a.0 == b.0).map(paint).collect::<String>());
        }
    }
}
