//! A grid of characters to draw on with Braille dots, two across and four down in each.

use super::labels::{Label, Occupancy};
use super::picture::{Layer, Mark, Point};
use crate::report::{Ink, Screen};

const BRAILLE: u32 = 0x2800;
/// The bit of each dot, by row and column.
const DOTS: [[u32; 2]; 4] = [[1, 8], [2, 16], [4, 32], [64, 128]];
pub const SHADE: char = '░';

#[derive(Clone, Copy)]
struct Cell {
    dots: u32,
    sign: Option<char>,
    ink: Ink,
}

pub struct Canvas {
    pub columns: usize,
    rows: usize,
    cells: Vec<Cell>,
}

impl Canvas {
    pub fn new(columns: usize, rows: usize) -> Self {
        let blank = Cell { dots: 0, sign: None, ink: Ink::Plain };
        Self { columns, rows, cells: vec![blank; columns * rows] }
    }

    /// A row after its tick, in a margin of that width.
    pub fn line(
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
    pub fn dot(&self, [x, y]: Point) -> [usize; 2] {
        [x * (2 * self.columns - 1) as f64, (1.0 - y) * (4 * self.rows - 1) as f64]
            .map(|at| at.round() as usize)
    }

    fn cell(&mut self, [x, y]: [usize; 2]) -> &mut Cell {
        &mut self.cells[y / 4 * self.columns + x / 2]
    }

    fn dots_along(&self, piece: &[Point]) -> Vec<[usize; 2]> {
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
        dots
    }

    pub fn stroke(&mut self, layer: &Layer, piece: &[Point]) {
        for (along, [x, y]) in self.dots_along(piece).into_iter().enumerate() {
            if layer.mark != Mark::Dashed || along % 5 < 3 {
                let cell = self.cell([x, y]);
                *cell = Cell { dots: cell.dots | DOTS[y % 4][x % 2], ink: layer.ink, ..*cell };
            }
        }
    }

    /// A curve of the background: one dot to a character, and none within `margin` of what is in
    /// the foreground of `room`.
    pub fn dotted(&mut self, ink: Ink, piece: &[Point], room: &Occupancy, margin: [usize; 2]) {
        for [x, y] in self.dots_along(piece).into_iter().step_by(3) {
            if room.is_free([x / 2, y / 4], 1, margin) && self.cell([x, y]).dots == 0 {
                *self.cell([x, y]) = Cell { dots: DOTS[y % 4][x % 2], sign: None, ink };
            }
        }
    }

    /// Puts `sign` at each of `points`. If it is `sparing`, it leaves the line between them in
    /// sight, and covers no other sign.
    pub fn signs(&mut self, sign: char, ink: Ink, points: &[Point], is_sparing: bool) {
        let mut last: Option<[usize; 2]> = None;
        for dot in points.iter().map(|point| self.dot(*point)).collect::<Vec<_>>() {
            let is_near = last.is_some_and(|last| (0..2).all(|k| last[k].abs_diff(dot[k]) < 4));
            if !is_sparing || !is_near && self.cell(dot).sign.is_none() {
                *self.cell(dot) = Cell { dots: 0, sign: Some(sign), ink };
                last = Some(dot);
            }
        }
    }

    pub fn write(&mut self, Label { text, cell: [x, y], .. }: &Label) {
        for (cell, sign) in self.cells[y * self.columns + x..].iter_mut().zip(text.chars()) {
            *cell = Cell { dots: 0, sign: Some(sign), ink: Ink::Faint };
        }
    }

    pub fn size(&self) -> [usize; 2] {
        [self.columns, self.rows]
    }

    /// Shades the characters whose middle is in the box round `polygon`, unless a curve runs there.
    pub fn shade(&mut self, polygon: &[Point]) {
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
    pub fn tag(&mut self, pieces: &[Vec<Point>], letter: char, fraction: f64) {
        let between = |pair: &[Point]| {
            [0.25, 0.5, 0.75].map(|t| [0, 1].map(|k| pair[0][k] + t * (pair[1][k] - pair[0][k])))
        };
        let places = pieces.iter().flat_map(|piece| piece.windows(2).flat_map(between));
        let mut dots: Vec<[usize; 2]> = places.map(|place| self.dot(place)).collect();
        dots.dedup();
        let first = (fraction * dots.len() as f64) as usize;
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
