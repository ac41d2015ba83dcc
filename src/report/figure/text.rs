//! Draws a figure in text: its layers on a canvas, with axes and a legend.

use unicode_width::UnicodeWidthStr;

use super::canvas::{Canvas, SHADE};
use super::labels::Occupancy;
use super::picture::{Figure, Mark, Shown};
use crate::report::{Ink, Screen, wrap};
use crate::support::printable::on_one_line;

/// Room for a legend beside the picture.
const LEGEND_WIDTH: usize = 26;
/// The rows of a panel beneath.
const LOW_ROWS: usize = 5;
/// A picture has this many rows even if the screen has no room for them.
const FEWEST_ROWS: usize = 10;

/// A picture for a program that lays out the screen itself.
pub struct Pane {
    pub lines: Vec<String>,
    /// As (key, label).
    pub legend: Vec<(String, String)>,
    /// The column where the plot begins, and its columns and rows.
    pub left: usize,
    pub size: [usize; 2],
}

impl Figure {
    /// With as many rows as leave two lines of the screen free, for a gap and a prompt.
    pub fn to_text(&self, screen: &Screen) -> String {
        let mut rows = if self.is_square { 30 } else { 18 };
        loop {
            let lines = self.lines(screen, rows);
            if rows <= FEWEST_ROWS || lines.len() + 2 <= screen.height {
                return lines.join("\n");
            }
            rows = (rows - 1).min(screen.height.saturating_sub(7)).max(FEWEST_ROWS);
        }
    }

    /// The picture alone, in at most the size of `screen`.
    pub fn to_pane(&self, screen: &Screen) -> Pane {
        let most_rows = screen.height.saturating_sub(2).max(2);
        let ticks = self.axes[1].ticks((most_rows / 3).max(2));
        let margin = ticks.iter().map(|(_, text)| text.width()).max().unwrap_or(0) + 1;
        let room = screen.width.saturating_sub(margin + 1).max(8);
        let rows = if self.is_square { most_rows.min(room / 2) } else { most_rows };
        let mut canvas = Canvas::new(if self.is_square { 2 * rows } else { room }, rows);
        let legend = self.draw(&mut canvas, screen);
        let mut lines =
            Vec::from_iter((0..rows).map(|row| canvas.line(row, (&ticks, margin), screen)));
        lines.extend(self.horizontal_axis(&canvas, margin, screen).into_iter().take(2));
        Pane { lines, legend, left: margin + 1, size: canvas.size() }
    }

    fn lines(&self, screen: &Screen, most_rows: usize) -> Vec<String> {
        let ticks = self.axes[1].ticks(most_rows / 3);
        let low_ticks = self.beneath.as_ref().map_or(Vec::new(), |low| low.axes[1].ticks(3));
        let margin =
            ticks.iter().chain(&low_ticks).map(|(_, text)| text.width()).max().unwrap_or(0) + 1;
        let room = screen.width.saturating_sub(margin + 1).max(8);
        let is_beside = room >= 2 * most_rows.min(22) + LEGEND_WIDTH
            && (self.is_square || room >= 60 + LEGEND_WIDTH);
        let room = if is_beside { room - LEGEND_WIDTH } else { room }.min(90);
        // A character is twice as tall as it is wide.
        let rows = if self.is_square { most_rows.min(room / 2) } else { most_rows };
        let columns = if self.is_square { 2 * rows } else { room };
        let mut canvas = Canvas::new(columns, rows);
        let mut legend = self.draw(&mut canvas, screen).into_iter();

        let mut lines: Vec<String> = wrap(&self.title, screen.width)
            .iter()
            .map(|line| screen.paint(Ink::Strong, line))
            .collect();
        lines.push(on_one_line(&self.axes[1].label));
        for row in 0..rows {
            let entry = if is_beside { legend.next() } else { None };
            let entry = entry.map_or(String::new(), |(key, label)| {
                format!("  {key} {}", clip(&label, screen.width - margin - columns - 7))
            });
            lines.push((canvas.line(row, (&ticks, margin), screen) + &entry).trim_end().into());
        }
        if let Some(beneath) = &self.beneath {
            let mut low = Canvas::new(columns, LOW_ROWS);
            beneath.draw(&mut low, screen);
            lines.push(on_one_line(&beneath.axes[1].label));
            let line = |row| low.line(row, (&low_ticks, margin), screen).trim_end().to_string();
            lines.extend((0..LOW_ROWS).map(line));
        }
        lines.extend(self.horizontal_axis(&canvas, margin, screen));
        let mut used = screen.width;
        for (key, label) in legend {
            let label = clip(&label, screen.width - 6);
            if used + label.width() + 6 > screen.width {
                lines.push(String::new());
                used = 0;
            }
            used += label.width() + 6;
            lines
                .last_mut()
                .into_iter()
                .for_each(|line| line.push_str(&format!("  {key} {label}")));
        }
        lines
    }

    /// Draws the layers, and gives the legend as (key, label).
    fn draw(&self, canvas: &mut Canvas, screen: &Screen) -> Vec<(String, String)> {
        let mut drawn = self.shown();
        let has_curves = drawn.iter().any(|(layer, _)| {
            !matches!(layer.mark, Mark::Level { .. } | Mark::Shade | Mark::Points(_))
        });
        // Behind curves, every other contour is left out. Behind dotted ones, all are.
        let has_guides = drawn.iter().any(|(layer, _)| layer.mark == Mark::Guide);
        let mut turns = [true, !has_curves].into_iter().cycle();
        drawn.retain(|(layer, _)| match layer.mark {
            Mark::Level { is_major, .. } => is_major && !has_guides && turns.next() == Some(true),
            mark => mark != Mark::FineContour,
        });
        self.draw_layers(&drawn, canvas, has_curves);
        let is_curve = |(layer, _): &&Shown| {
            matches!(layer.mark, Mark::Line | Mark::Dashed | Mark::Edge)
                && !layer.label.is_empty()
                && layer.ink != Ink::Faint
        };
        let needs_letters = !screen.has_colour && drawn.iter().filter(is_curve).count() > 1;
        let mut letters = ('a'..='w').zip([0.62, 0.5, 0.75, 0.35, 0.85, 0.25].into_iter().cycle());
        let mut entry = |(layer, pieces): &Shown| {
            let stroke = if layer.mark == Mark::Dashed { '╌' } else { '─' };
            let key = match layer.mark {
                Mark::Points(sign) => format!(" {sign} "),
                Mark::Route(sign) => format!("─{sign}─"),
                Mark::Arrow => "──>".into(),
                Mark::Level { .. } | Mark::Guide => "⠂⠂⠂".into(),
                Mark::Shade => SHADE.to_string().repeat(3),
                _ if needs_letters
                    && layer.ink != Ink::Faint
                    && let Some((letter, fraction)) = letters.next() =>
                {
                    canvas.tag(pieces, letter, fraction);
                    format!("{stroke}{letter}{stroke}")
                }
                _ => stroke.to_string().repeat(3),
            };
            (screen.paint(layer.ink, &key), layer.label.clone())
        };
        drawn.iter().filter(|(layer, _)| !layer.label.is_empty()).map(&mut entry).collect()
    }

    fn draw_layers(&self, drawn: &[Shown], canvas: &mut Canvas, has_curves: bool) {
        let mut room = Occupancy::left_by(drawn, canvas.size());
        let labels = room.labels(drawn, [1, 0]);
        // From the top, since the background keeps out of what is there.
        for (layer, pieces) in drawn.iter().rev().filter(|(layer, _)| layer.mark.is_background()) {
            for piece in pieces {
                match layer.mark {
                    Mark::Level { .. } if !has_curves => canvas.stroke(layer, piece),
                    Mark::Level { .. } => canvas.dotted(layer.ink, piece, &room, [1, 0]),
                    Mark::Guide => canvas.dotted(layer.ink, piece, &room, [0, 0]),
                    _ => {}
                }
            }
        }
        for (layer, pieces) in drawn.iter().filter(|(layer, _)| !layer.mark.is_background()) {
            let is_line = !matches!(layer.mark, Mark::Points(_));
            pieces.iter().filter(|_| is_line).for_each(|piece| canvas.stroke(layer, piece));
        }
        for (layer, _) in drawn {
            match layer.mark {
                Mark::Points(sign) => canvas.signs(sign, layer.ink, &self.corners(layer), false),
                Mark::Route(sign) => canvas.signs(sign, layer.ink, &self.corners(layer), true),
                _ => {}
            }
        }
        labels.iter().for_each(|label| canvas.write(label));
        for (_, pieces) in drawn.iter().filter(|(layer, _)| layer.mark == Mark::Shade) {
            pieces.iter().for_each(|polygon| canvas.shade(polygon));
        }
    }

    fn horizontal_axis(&self, canvas: &Canvas, margin: usize, screen: &Screen) -> [String; 3] {
        let (mut rule, mut numbers) = (vec!['─'; canvas.columns], String::new());
        for (place, text) in self.axes[0].ticks(canvas.columns / 8) {
            let column = canvas.dot([place, 0.0])[0] / 2;
            let start = (margin + 1 + column).saturating_sub(text.len() / 2);
            if start > numbers.len() && start + text.len() <= screen.width {
                rule[column] = '┬';
                numbers = format!("{numbers:start$}{text}");
            }
        }
        let label = clip(&self.axes[0].label, screen.width);
        let indent = (margin + 1 + canvas.columns / 2)
            .saturating_sub(label.width() / 2)
            .min(screen.width.saturating_sub(label.width()));
        [
            format!("{}└{}", " ".repeat(margin), String::from_iter(rule)),
            numbers,
            " ".repeat(indent) + &label,
        ]
    }
}

fn clip(text: &str, width: usize) -> String {
    let text = on_one_line(text);
    if text.width() <= width { text } else { text.chars().take(width - 1).chain(['…']).collect() }
}
