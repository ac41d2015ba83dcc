//! The log of a sitting as the cells of a Jupyter notebook, which show the same when run again.

use super::log::{Event, Log, Passage};
use super::saved;
use crate::formula::is_function;
use crate::report::ipynb::{Cell, Shown};
use crate::report::{Block, mime};
use crate::script::rewrite::in_place;
use crate::script::rewrite::lexer::{Kind, tokenize};
use crate::script::rewrite::statements::{Statement, statements};
use crate::script::runtime::wording::Usage;
use crate::script::values::function::Definition;

/// A cell or a script, and what it showed after coming to each line.
struct Ran<'a> {
    passage: &'a Passage,
    shown: Vec<(usize, &'a Shown)>,
    /// Those of the statements that are still to come.
    lines: std::slice::Iter<'a, usize>,
    /// The first line that did not run to its end.
    end: usize,
}

#[derive(Default)]
struct Sheet<'a> {
    cells: Vec<Cell<'a>>,
    /// The number that each code cell had; 0 if it is part of a script.
    numbers: Vec<usize>,
    /// The last cell is code from a script, and may take another statement.
    is_open: bool,
}

/// `digits` are those that a new kernel shows.
pub fn cells(log: &Log, digits: usize) -> Vec<Cell<'_>> {
    let (mut sheet, mut running) = (Sheet::default(), Vec::<Ran>::new());
    let mut digits = Some(digits);
    for event in &log.0 {
        match (event, &mut running[..]) {
            (Event::Begin(passage), _) => {
                if digits.take().is_some_and(|usual| usual != passage.digits) {
                    sheet.code(0, format!("digits({});", passage.digits), Vec::new());
                }
                running.push(Ran { passage, shown: Vec::new(), lines: [].iter(), end: 0 });
            }
            (Event::Lines(lines), [ran]) => ran.lines = lines.iter(),
            (Event::Statement, [ran]) => ran.end = ran.lines.next().copied().unwrap_or(ran.end),
            (Event::Lines(_) | Event::Statement, _) => {}
            (Event::Shown(shown), [ran, ..]) => ran.shown.push((ran.end, shown)),
            (Event::Shown(shown), []) => shown.blocks.iter().for_each(|block| sheet.prose(block)),
            (Event::End, [ran]) => {
                ran.end =
                    ran.lines.next().copied().map_or(usize::MAX, |next| next.max(ran.end + 1));
                running.drain(..).for_each(|ran| sheet.add(&ran));
            }
            (Event::End, _) => drop(running.pop()),
        }
    }
    // A script may export itself, from the statement that it has come to.
    running
        .iter()
        .take(1)
        .filter(|ran| ran.passage.number.is_none())
        .for_each(|ran| sheet.add(ran));
    sheet.finish()
}

impl<'a> Sheet<'a> {
    fn code(&mut self, number: usize, code: String, shown: Vec<&'a Shown>) {
        self.numbers.push(number);
        self.cells.push(Cell::Code(code, shown));
        self.is_open = false;
    }

    fn markdown(&mut self, text: String) {
        match self.cells.last_mut() {
            Some(Cell::Markdown(earlier)) if !text.starts_with('#') => {
                earlier.extend(["\n\n", &text])
            }
            _ => self.cells.push(Cell::Markdown(text)),
        }
        self.is_open = false;
    }

    fn prose(&mut self, block: &Block) {
        let Some(text) = mime::prose(block) else { return };
        // A heading that is the first thing shown is the title.
        let is_silent = |cell: &Cell| matches!(cell, Cell::Code(_, shown) if shown.is_empty());
        match matches!(block, Block::Heading(_)) && self.cells.iter().all(is_silent) {
            true => self.cells.insert(0, Cell::Markdown(text[1..].into())),
            false => self.markdown(text),
        }
    }

    fn add(&mut self, ran: &Ran<'a>) {
        let text = &ran.passage.text;
        let (all, rest) = statements(text);
        let Some(number) = ran.passage.number else { return self.add_script(ran, &all, rest) };
        let shown: Vec<&Shown> = ran.shown.iter().map(|(_, shown)| *shown).collect();
        match &all[..] {
            [only] if only.text == text.trim() && self.replaces(ran, only, &all, &shown) => {}
            _ => self.code(number, text.trim().into(), shown),
        }
    }

    /// Whether `statement` needs no code: it is prose, which is added, or has no use in a notebook.
    fn replaces(
        &mut self,
        ran: &Ran,
        statement: &Statement,
        all: &[Statement],
        shown: &[&Shown],
    ) -> bool {
        match (statement.call(), shown) {
            (Some(name), _) if all.iter().any(|other| other.function() == Some(name)) => false,
            (Some("pause" | "export_all"), []) => true,
            (Some("heading" | "note"), [Shown { blocks, .. }])
                if let [block @ (Block::Heading(_) | Block::Note(_))] = &blocks[..]
                    && only_reads(statement, all, ran.passage.usage) =>
            {
                self.prose(block);
                true
            }
            _ => false,
        }
    }

    /// A blank line, a pause or prose ends a cell.
    fn add_script(&mut self, ran: &Ran<'a>, all: &[Statement], rest: &str) {
        let arguments = &ran.passage.arguments;
        if !arguments.is_empty() && all.iter().any(|statement| statement.mentions("ARGS")) {
            let quoted = serde_json::Value::from(arguments.clone());
            self.code(0, format!("const ARGS = {quoted};"), Vec::new());
        }
        // The end of a cell would set `ans`, and a `fn` cannot move if it shares its line.
        let is_stuck =
            |statement: &Statement| statement.mentions("fn") && statement.function().is_none();
        let is_whole = all.iter().any(|statement| statement.mentions("ans"))
            || all.iter().skip(1).any(is_stuck);
        let mut shown = &ran.shown[..];
        self.is_open = false;
        for statement in in_order(all, ran.end) {
            let count = shown.iter().take_while(|(line, _)| statement.lines.contains(line)).count();
            let own: Vec<&Shown> = shown[..count].iter().map(|(_, shown)| *shown).collect();
            shown = &shown[count..];
            let mut before = statement.before;
            if std::ptr::eq(statement, &all[0])
                && let Some((opening, after)) = before.split_once("\n\n")
                && let Some(words) = comment_text(opening)
            {
                self.prose(&Block::note(&words));
                before = after;
            }
            if !is_whole && before.trim().is_empty() && self.replaces(ran, statement, all, &own) {
                self.is_open = false;
                continue;
            }
            match self.cells.last_mut() {
                Some(Cell::Code(code, shown))
                    if self.is_open && (is_whole || !before.contains("\n\n")) =>
                {
                    code.extend([if before.contains('\n') { "" } else { "\n" }, before]);
                    code.push_str(statement.text);
                    shown.extend(own);
                }
                _ => self.code(0, format!("{}{}", before.trim_start(), statement.text), own),
            }
            self.is_open = true;
        }
        if !rest.trim().is_empty() && all.last().is_none_or(|last| last.lines.start < ran.end) {
            self.code(0, rest.trim().into(), Vec::new());
        }
    }

    fn finish(mut self) -> Vec<Cell<'a>> {
        let mut codes: Vec<_> = (self.cells.iter_mut())
            .filter_map(|cell| match cell {
                Cell::Code(code, shown) => Some((code, shown.iter().any(|shown| shown.is_value))),
                Cell::Markdown(_) => None,
            })
            .collect();
        let ended = codes
            .iter()
            .zip(self.numbers)
            .map(|((code, has_value), number)| (number, ended(code, *has_value, number == 0)));
        let renumbered = saved::renumbered(ended.collect(), 1);
        codes.iter_mut().zip(renumbered).for_each(|((code, _), new)| **code = new);
        self.cells
    }
}

/// The statements that begin before the line `end`. A script may call a `fn` above its
/// definition and a notebook may not, so then the definitions come first.
fn in_order<'a, 'b>(all: &'a [Statement<'b>], end: usize) -> Vec<&'a Statement<'b>> {
    let is_late = |(at, statement): (usize, &Statement)| {
        statement.function().is_some_and(|name| all[..at].iter().any(|other| other.mentions(name)))
    };
    let hoists = all.iter().enumerate().any(is_late);
    let (first, rest): (Vec<_>, Vec<_>) =
        all.iter().partition(|statement| hoists && statement.function().is_some());
    first
        .into_iter()
        .chain(rest.into_iter().filter(|statement| statement.lines.start < end))
        .collect()
}

/// Whether the values in a note are all that it computes. `all` is the script around it.
fn only_reads(note: &Statement, all: &[Statement], usage: Usage) -> bool {
    let defines = |statement: &Statement, name: &str| {
        let formula = Definition::split(statement.tokens[0].text).ok();
        statement.function() == Some(name) && !statement.mentions("this")
            || statement.tokens[0].kind == Kind::Definition
                && formula.is_some_and(|formula| formula.name == name)
    };
    let is_harmless = |name: &str| {
        ["len", "to_string", "if"].contains(&name)
            || is_function(name)
            || usage(name).is_some()
                && !in_place::changes(name)
                && !["digits", "save"].contains(&name)
            || all.iter().any(|statement| defines(statement, name))
    };
    note.tokens.windows(2).all(|pair| match (pair[0].kind, pair[1].text) {
        (Kind::Name, "(") => is_harmless(pair[0].text),
        (Kind::Symbol, _) => !pair[0].text.contains('='),
        _ => true,
    })
}

/// The words of a paragraph of `//` comments.
fn comment_text(paragraph: &str) -> Option<String> {
    let lines = paragraph.lines().filter(|line| !line.starts_with("#!"));
    let words =
        lines.map(|line| Some(line.strip_prefix("//")?.trim_start_matches(['/', '!']).trim()));
    words
        .collect::<Option<Vec<_>>>()
        .filter(|lines| !lines.is_empty())
        .map(|lines| lines.join("\n"))
}

/// `code`, with a `;` at its end if it showed no value but could, and with none if it showed one.
fn ended(code: &str, has_value: bool, is_from_script: bool) -> String {
    let mut tokens = tokenize(code);
    tokens.retain(|token| token.kind != Kind::Comment);
    let (Some(first), Some(last)) = (tokens.first(), tokens.last()) else { return code.into() };
    let echoes = first.text == "let" || tokens.iter().any(|token| token.kind == Kind::Definition);
    let (mut code, end) = (code.to_string(), last.span.start + last.text.trim_end().len());
    match (has_value, last.text) {
        (true, ";") => drop(code.remove(last.span.start)),
        (false, text) if text != ";" && (echoes || is_from_script) => code.insert(end, ';'),
        _ => {}
    }
    code
}
