//! Draws a figure with Braille dots, two across and four down in each character.

use unicode_width::UnicodeWidthStr;

use super::picture::{Figure, Layer, Mark, Point};
use crate::printable::on_one_line;
use crate::report::Ink;
use crate::report::{Screen, wrap};

const BRAILLE: u32 = 0x2800;
/// The bit of each dot, by row and column.
const DOTS: [[u32; 2]; 4] = [[1, 8], [2, 16], [4, 32], [64, 128]];
const SHADE: char = '░';
/// Room for a legend beside the picture.
const LEGEND_WIDTH: usize = 26;
/// The rows of a panel beneath.
const LOW_ROWS: usize = 5;

#[derive(Clone, Copy)]
struct Cell {
    dots: u32,
    sign: Option<char>,
    ink: Ink,
}

struct Canvas {
    columns: usize,
    rows: usize,
    cells: Vec<Cell>,
}

impl Canvas {
    fn new(columns: usize, rows: usize) -> Self {
        let blank = Cell { dots: 0, sign: None, ink: Ink::Plain };
        Self { columns, rows, cells: vec![blank; columns * rows] }
    }

    /// A row after its tick, in a margin of that width.
    fn line(
        &self,
        row: usize,
        (ticks, margin): (&[(f64, String)], usize),
        screen: &Screen,
    ) -> String {
        let tick = ticks.iter().find(|(place, _)| self.dot([0.0, *place])[1] / 4 == row);
        let (text, edge) = tick.map_or(("", '│'), |(_, text)| (text, '┤'));
        format!("{text:>0$} {edge}{1}", margin - 1, self.row(row, screen))
    }

    /// The dot nearest to a place, counted from the top left.
    fn dot(&self, [x, y]: Point) -> [usize; 2] {
        [x * (2 * self.columns - 1) as f64, (1.0 - y) * (4 * self.rows - 1) as f64]
            .map(|at| at.round() as usize)
    }

    fn cell(&mut self, [x, y]: [usize; 2]) -> &mut Cell {
        &mut self.cells[y / 4 * self.columns + x / 2]
    }

    fn stroke(&mut self, layer: &Layer, piece: &[Point]) {
        let mut dots = Vec::new();
        for pair in piece.windows(2) {
            let (from, to) = (self.dot(pair[0]), self.dot(pair[1]));
            let count = from[0].abs_diff(to[0]).max(from[1].abs_diff(to[1])).max(1);
            let between = |k: usize| {
                [0, 1].map(|axis| (from[axis] * (count - k) + to[axis] * k + count / 2) / count)
            };
            dots.extend((0..=count).map(between));
        }
        dots.dedup();
        for (along, [x, y]) in dots.into_iter().enumerate() {
            let is_gap = layer.mark == Mark::Dashed && along % 5 >= 3
                || layer.mark == Mark::Contour && along % 3 != 0;
            let cell = self.cell([x, y]);
            if !is_gap {
                // A character has one colour, so a curve wipes out the contours under it.
                let kept =
                    if cell.ink == Ink::Faint && layer.ink != Ink::Faint { 0 } else { cell.dots };
                *cell = Cell { dots: kept | DOTS[y % 4][x % 2], ink: layer.ink, ..*cell };
            }
        }
    }

    /// Shades the characters whose middle is in the box round `polygon`, unless a curve runs there.
    fn shade(&mut self, polygon: &[Point]) {
        let span = |along: fn(&Point) -> f64, count: usize| {
            let ends =
                |pick: fn(f64, f64) -> f64| polygon.iter().map(along).reduce(pick).unwrap_or(0.0);
            let place = |at: f64| (at * count as f64).round() as usize;
            place(ends(f64::min))..place(ends(f64::max))
        };
        for row in span(|point| 1.0 - point[1], self.rows) {
            for column in span(|point| point[0], self.columns) {
                let cell = &mut self.cells[row * self.columns + column];
                if cell.sign.is_none() && (cell.dots == 0 || cell.ink == Ink::Faint) {
                    *cell = Cell { dots: 0, sign: Some(SHADE), ink: Ink::Faint };
                }
            }
        }
    }

    /// Puts `letter` on a curve where there is no other sign, to tell it apart without colour.
    fn tag(&mut self, pieces: &[Vec<Point>], letter: char, share: f64) {
        let between = |pair: &[Point]| {
            [0.25, 0.5, 0.75].map(|t| [0, 1].map(|k| pair[0][k] + t * (pair[1][k] - pair[0][k])))
        };
        let places = pieces.iter().flat_map(|piece| piece.windows(2).flat_map(between));
        let mut dots: Vec<[usize; 2]> = places.map(|place| self.dot(place)).collect();
        dots.dedup();
        let first = (share * dots.len() as f64) as usize;
        dots.rotate_left(first);
        if let Some(free) = dots.into_iter().find(|dot| self.cell(*dot).sign.is_none()) {
            self.cell(free).sign = Some(letter);
        }
    }

    fn row(&self, row: usize, screen: &Screen) -> String {
        let glyph = |cell: &Cell| {
            cell.sign
                .or(char::from_u32(BRAILLE + cell.dots).filter(|_| cell.dots != 0))
                .unwrap_or(' ')
        };
        let cells = &self.cells[row * self.columns..][..self.columns];
        cells
            .chunk_by(|a, b| a.ink == b.ink)
            .map(|run| screen.paint(run[0].ink, &run.iter().map(glyph).collect::<String>()))
            .collect()
    }
}

impl Figure {
    pub fn to_text(&self, screen: &Screen) -> String {
        let taken = 7 + if self.beneath.is_some() { LOW_ROWS + 1 } else { 0 };
        let most_rows =
            screen.height.saturating_sub(taken).clamp(12, if self.is_square { 30 } else { 18 });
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
        lines.join("\n")
    }

    /// Draws the layers, and gives the legend as (key, label).
    fn draw(&self, canvas: &mut Canvas, screen: &Screen) -> Vec<(String, String)> {
        let drawn = self
            .layers
            .iter()
            .filter(|layer| layer.mark != Mark::FineContour)
            .map(|layer| (layer, self.visible(layer)));
        let drawn: Vec<_> = drawn.filter(|(_, pieces)| !pieces.is_empty()).collect();
        for (layer, pieces) in
            drawn.iter().filter(|(layer, _)| !matches!(layer.mark, Mark::Points(_) | Mark::Shade))
        {
            pieces.iter().for_each(|piece| canvas.stroke(layer, piece));
        }
        for (layer, pieces) in &drawn {
            let Mark::Points(sign) = layer.mark else { continue };
            for point in pieces.iter().flatten() {
                let dot = canvas.dot(*point);
                *canvas.cell(dot) = Cell { dots: 0, sign: Some(sign), ink: layer.ink };
            }
        }
        for (_, pieces) in drawn.iter().filter(|(layer, _)| layer.mark == Mark::Shade) {
            pieces.iter().for_each(|polygon| canvas.shade(polygon));
        }
        let mut letters = ('a'..='w').zip([0.62, 0.5, 0.75, 0.35, 0.85, 0.25].into_iter().cycle());
        let mut entry = |(layer, pieces): &(&Layer, Vec<Vec<Point>>)| {
            let stroke = if layer.mark == Mark::Dashed { '╌' } else { '─' };
            let key = match layer.mark {
                Mark::Points(sign) => format!(" {sign} "),
                Mark::Contour => "⠂⠂⠂".into(),
                Mark::Shade => SHADE.to_string().repeat(3),
                _ if !screen.has_colour
                    && let Some((letter, share)) = letters.next() =>
                {
                    canvas.tag(pieces, letter, share);
                    format!("{stroke}{letter}{stroke}")
                }
                _ => stroke.to_string().repeat(3),
            };
            (screen.paint(layer.ink, &key), layer.label.clone())
        };
        drawn.iter().filter(|(layer, _)| !layer.label.is_empty()).map(&mut entry).collect()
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
