//! Blocks as text for a terminal or a pipe.

use comfy_table::{CellAlignment, ContentArrangement, LineStyle, TableStyle};
use unicode_width::UnicodeWidthStr;

use super::screen::PARAGRAPH_WIDTH;
use super::{Block, Field, Ink, Screen, Table, wrap};
use crate::formula::Notation;
use crate::support::printable::printable;

/// A table gives up digits, down to this many, before it gives up a column.
const FEWEST_DIGITS: usize = 4;

impl Screen {
    /// The block without a final line end; none if a terminal does not show it.
    pub fn render(&self, block: &Block) -> Option<String> {
        let paragraph = |text: &str| wrap(text, self.width.min(PARAGRAPH_WIDTH)).join("\n");
        Some(match block {
            Block::Heading(text) => {
                let rule = "─".repeat(text.width().min(self.width));
                format!(
                    "{}\n{}",
                    self.paint(Ink::Strong, &paragraph(text)),
                    self.paint(Ink::Faint, &rule)
                )
            }
            Block::Text(text) => paragraph(text),
            Block::Note(note) => self.note(note),
            Block::Warning(text) => self.paint(Ink::Orange, &paragraph(text)),
            Block::Verbatim(text) => text.clone(),
            Block::Input(number, code) => {
                let prompt = format!("[{number}] ");
                let code =
                    printable(code).replace('\n', &format!("\n{}", " ".repeat(prompt.len())));
                format!("{}{code}", self.paint(Ink::Green, &prompt))
            }
            Block::Math(lines) => lines
                .iter()
                .map(|line| printable(&line.print(Notation::Text)))
                .collect::<Vec<_>>()
                .join("\n"),
            Block::Facts(facts) => self.facts(facts),
            Block::Table(table) => self.table(table),
            Block::Figure(figure) => figure.to_text(self),
            Block::Slider(_) | Block::Fitted(..) => return None,
        })
    }

    /// Two columns. A value that does not fit beside its label goes below it.
    fn facts(&self, facts: &[(String, Field)]) -> String {
        let values: Vec<String> = facts.iter().map(|(_, value)| value.show(self.digits)).collect();
        let widest = |text: &str| text.lines().map(str::width).max().unwrap_or(0);
        let labels = facts.iter().map(|(label, _)| label.width());
        let column = labels.filter(|width| 5 * width <= 3 * self.width).max().unwrap_or(0) + 4;
        let mut lines = Vec::new();
        for ((label, _), value) in facts.iter().zip(&values) {
            let room = self.width.saturating_sub(column);
            let is_beside = label.width() + 4 <= column && (widest(value) <= room || room >= 40);
            let indent = if is_beside { column } else { 6 };
            let mut rest = wrap(value, self.width - indent).into_iter();
            if is_beside {
                let gap = " ".repeat(column - 2 - label.width());
                lines.push(format!(
                    "  {}{gap}{}",
                    self.paint(Ink::Cyan, &printable(label)),
                    rest.next().unwrap_or_default()
                ));
            } else {
                lines.extend(
                    wrap(label, self.width - 2)
                        .iter()
                        .map(|line| format!("  {}", self.paint(Ink::Cyan, line))),
                );
            }
            lines.extend(rest.map(|line| format!("{}{line}", " ".repeat(indent))));
        }
        lines.join("\n")
    }

    /// Fits a table by showing fewer digits, then by leaving out columns, then by wrapping text.
    pub fn table(&self, table: &Table) -> String {
        let table = &table.as_abridged();
        let widths = |digits: usize| -> Vec<usize> {
            let widest =
                |cell: &Field| cell.show(digits).lines().map(str::width).max().unwrap_or(0);
            let of = |j: usize| {
                table
                    .rows
                    .iter()
                    .map(|row| widest(&row[j]))
                    .fold(table.columns[j].width(), usize::max)
            };
            (0..table.columns.len()).map(of).collect()
        };
        let total =
            |widths: &[usize], shown: &[usize]| shown.iter().map(|j| widths[*j] + 2).sum::<usize>();
        // A person who asked for more digits wants those before any optional column.
        let fewest = if self.digits > 6 { self.digits } else { FEWEST_DIGITS.min(self.digits) };
        let (mut shown, narrowest): (Vec<usize>, _) =
            ((0..table.columns.len()).collect(), widths(fewest));
        for optional in &table.optional {
            if total(&narrowest, &shown) > self.width {
                shown.retain(|column| column != optional);
            }
        }
        let fits = |digits: &usize| total(&widths(*digits), &shown) <= self.width;
        let is_wrapped = shown.iter().any(|j| !table.is_numeric(*j) && narrowest[*j] > 30);
        let digits = (fewest..=self.digits).rev().find(fits).unwrap_or(if is_wrapped {
            self.digits
        } else {
            fewest
        });
        // Numbers are never broken, so too many of them go into further tables.
        let least: Vec<usize> = widths(digits)
            .iter()
            .enumerate()
            .map(|(j, width)| if table.is_numeric(j) { *width } else { (*width).min(16) })
            .collect();
        let mut parts: Vec<Vec<usize>> = vec![Vec::new()];
        for column in shown {
            match parts.last_mut() {
                Some(part)
                    if part.len() < 2 || total(&least, part) + least[column] + 2 <= self.width =>
                {
                    part.push(column)
                }
                _ => parts.push(vec![0, column]),
            }
        }
        parts.iter().map(|part| self.grid(table, part, digits)).collect::<Vec<_>>().join("\n\n")
    }

    fn grid(&self, table: &Table, shown: &[usize], digits: usize) -> String {
        let mut grid = comfy_table::Table::new();
        grid.load_style(TableStyle::new().header_separator(LineStyle::none().fill('─')))
            .set_content_arrangement(ContentArrangement::Dynamic)
            .set_width(self.width as u16)
            .set_header(shown.iter().map(|j| printable(&table.columns[*j])))
            .add_rows(table.rows.iter().map(|row| {
                shown.iter().map(|j| printable(&row[*j].show(digits))).collect::<Vec<_>>()
            }));
        for (column, j) in grid.column_iter_mut().zip(shown) {
            column.set_padding((2, 0));
            if table.is_numeric(*j) {
                column.set_cell_alignment(CellAlignment::Right);
                column.set_constraint(comfy_table::ColumnConstraint::ContentWidth);
            }
        }
        let mut ink = Ink::Strong;
        let paint = |line: String| match line.strip_prefix("──") {
            Some(rule) => {
                ink = Ink::Plain;
                self.paint(Ink::Faint, &format!("  {rule}"))
            }
            None => self.paint(ink, line.trim_end()),
        };
        grid.lines().map(paint).collect::<Vec<_>>().join("\n")
    }
}
