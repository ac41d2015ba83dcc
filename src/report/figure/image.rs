//! Draws a figure with plotters, as SVG or PNG.

use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, VPos};

use super::brush::{self, Drawn, FONT, Pixel, colour, font, level_colour};
use super::labels::{Label, Occupancy};
use super::picture::{Figure, Layer, Mark, Point, Shown};
use crate::report::{Ink, wrap};
use crate::support::error::{Error, Result};
use crate::support::printable::printable;

const LEFT: i32 = 190;
const TOP: i32 = 90;
/// Room for the lower axis, and for a legend beside the plot.
const BOTTOM: i32 = 130;
const LEGEND: i32 = 450;
/// The height of a panel beneath, and the gap above it.
const BENEATH: [i32; 2] = [200, 30];
/// The size of a character in the label of a contour.
const CELL: Pixel = (13, 26);
/// Of the signs of a route, one that is nearer than this to the last is left out.
const SIGN_SPACING: i32 = 14;

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot draw the figure: {cause}"))
}

/// The size of an image in the pixels of an SVG. Type keeps its size, so a small image has large type.
#[derive(Clone, Copy)]
pub struct Format {
    pub size: [u32; 2],
    pub has_title: bool,
}

impl Format {
    pub const PLAIN: Self = Self { size: [800, 540], has_title: true };
    /// A paper has a caption in place of the title.
    pub const STYLES: [(&str, Self); 3] = [
        ("plain", Self::PLAIN),
        ("slide", Self { size: [768, 432], has_title: true }),
        ("paper", Self { size: [640, 400], has_title: false }),
    ];
    pub const SIDES: std::ops::RangeInclusive<u32> = 360..=3000;

    /// Plotters has whole pixels only, so all is drawn at twice the size.
    fn pixels(self) -> (u32, u32) {
        (2 * self.size[0], 2 * self.size[1])
    }

    /// Whether the legend goes below the plot.
    fn is_upright(self) -> bool {
        self.size[1] > self.size[0]
    }
}

impl Figure {
    pub fn to_svg(&self) -> Result<String> {
        self.to_svg_in(Format::PLAIN)
    }

    pub fn to_svg_in(&self, format: Format) -> Result<String> {
        let (mut svg, (width, height)) = (String::new(), format.pixels());
        self.paint(&SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area(), format)
            .map_err(failed)?;
        let size =
            |divisor: u32| format!("width=\"{}\" height=\"{}\"", width / divisor, height / divisor);
        Ok(printable(&svg).replacen(&size(1), &size(2), 1))
    }

    pub fn to_png(&self, format: Format) -> Result<Vec<u8>> {
        let (width, height) = format.pixels();
        let (mut pixels, mut bytes) = (vec![0; 3 * width as usize * height as usize], Vec::new());
        self.paint(
            &BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area(),
            format,
        )
        .map_err(failed)?;
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header().map_err(failed)?;
        writer.write_image_data(&pixels).and_then(|()| writer.finish()).map_err(failed)?;
        Ok(bytes)
    }

    pub fn to_pdf(&self, format: Format) -> Result<Vec<u8>> {
        let mut options = svg2pdf::usvg::Options::default();
        options.fontdb_mut().load_font_data(dejavu::sans::regular().to_vec());
        options.fontdb_mut().set_sans_serif_family("DejaVu Sans");
        let tree =
            svg2pdf::usvg::Tree::from_str(&self.to_svg_in(format)?, &options).map_err(failed)?;
        svg2pdf::to_pdf(&tree, Default::default(), Default::default()).map_err(failed)
    }

    /// The place in the plot of a place in the image. Both go from 0 to 1, but the image's downward.
    pub fn place_in_plot(&self, format: Format, [u, v]: Point) -> Point {
        let (panel, (width, height)) = (self.panel(format), format.pixels());
        [
            (u * f64::from(width) - f64::from(LEFT)) / f64::from(panel.width),
            1.0 - (v * f64::from(height) - f64::from(panel.top)) / f64::from(panel.height),
        ]
    }

    fn panel(&self, format: Format) -> Panel<'_> {
        let [across, down] = format.size.map(|side| 2 * side as i32);
        let top = if format.has_title { TOP } else { TOP / 3 };
        let (width, height) = match format.is_upright() {
            true => (across - LEFT - 40, (across - LEFT - 40).min(down / 2)),
            false => ((across - LEFT - LEGEND).max(across / 3), down - top - BOTTOM),
        };
        let [width, height] = if self.is_square { [width.min(height); 2] } else { [width, height] };
        Panel { figure: self, top, width, height, format }
    }

    fn paint<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, format: Format) -> Drawn<B> {
        static REGISTER: Once = Once::new();
        // If the font failed to load, drawing the first text reports it.
        REGISTER.call_once(|| {
            drop(plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular()))
        });
        area.fill(&WHITE)?;
        if format.has_title {
            // A long title is set smaller, to fit.
            let room = 19 * (format.pixels().0 as usize - LEFT as usize) / 10;
            let size = (room / self.title.chars().count().max(1)).clamp(20, 38) as i32;
            area.draw_text(&self.title, &font(size, HPos::Left, VPos::Center), (LEFT, TOP / 2))?;
        }
        let mut panel = self.panel(format);
        if let Some(beneath) = &self.beneath {
            let [height, gap] = [BENEATH[0].min(panel.height / 3), BENEATH[1]];
            Panel { height: panel.height - height - gap, ..panel }.paint(area)?;
            panel =
                Panel { figure: beneath, top: panel.top + panel.height - height, height, ..panel };
        }
        panel.paint(area)?;
        area.present()
    }
}

/// A figure's layers and axes, in a strip of the image.
#[derive(Clone, Copy)]
struct Panel<'a> {
    figure: &'a Figure,
    top: i32,
    width: i32,
    height: i32,
    format: Format,
}

impl Panel<'_> {
    fn pixel(&self, [x, y]: Point) -> Pixel {
        (
            LEFT + (x * f64::from(self.width)).round() as i32,
            self.top + ((1.0 - y) * f64::from(self.height)).round() as i32,
        )
    }

    fn paint<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let shown = self.figure.shown();
        let weights = weights(&shown);
        for ((layer, pieces), &weight) in shown.iter().zip(&weights) {
            for piece in pieces {
                let is_curve =
                    !matches!(layer.mark, Mark::Points(_) | Mark::Route(_) | Mark::Shade);
                let corners = if is_curve {
                    thinned(piece, 0.5 / f64::from(self.width.max(self.height)))
                } else {
                    piece.clone()
                };
                let mut pixels: Vec<Pixel> =
                    corners.iter().map(|point| self.pixel(*point)).collect();
                pixels.dedup();
                brush::paint(area, layer, pixels, weight)?;
            }
            if let Mark::Route(sign) = layer.mark {
                let mut corners: Vec<Pixel> =
                    self.figure.corners(layer).into_iter().map(|at| self.pixel(at)).collect();
                let last = corners.pop();
                corners.dedup_by(|a, b| (a.0 - b.0).abs().max((a.1 - b.1).abs()) < SIGN_SPACING);
                for at in corners.into_iter().chain(last) {
                    brush::sign(area, sign, colour(layer.ink), at, 8 + (4.0 * weight) as i32)?;
                }
            }
        }
        self.paint_values(area, &shown)?;
        self.paint_legend(area, &shown)?;
        self.paint_axes(area)
    }

    fn paint_values<B: DrawingBackend>(
        &self,
        area: &DrawingArea<B, Shift>,
        shown: &[Shown],
    ) -> Drawn<B> {
        let size = [self.width / CELL.0, self.height / CELL.1].map(|count| count as usize);
        for Label { text, cell, rank } in Occupancy::left_by(shown, size).labels(shown, [2, 1]) {
            let middle = [cell[0] as f64 + 0.5 * text.len() as f64, cell[1] as f64 + 0.5];
            let (x, y) = self.pixel([middle[0] / size[0] as f64, 1.0 - middle[1] / size[1] as f64]);
            let (half, high) = (CELL.0 * text.len() as i32 / 2 + 2, CELL.1 / 2 - 1);
            let corners = [(x - half, y - high), (x + half, y + high)];
            area.draw(&Rectangle::new(corners, WHITE.mix(0.85).filled()))?;
            let ink = level_colour(rank, 0.65);
            area.draw_text(&text, &font(25, HPos::Center, VPos::Center).color(&ink), (x, y))?;
        }
        Ok(())
    }

    fn paint_legend<B: DrawingBackend>(
        &self,
        area: &DrawingArea<B, Shift>,
        shown: &[Shown],
    ) -> Drawn<B> {
        let (across, down) = self.format.pixels();
        let (x, mut y, room) = match self.format.is_upright() {
            true => {
                let top = self.figure.panel(self.format);
                (
                    LEFT / 3,
                    top.top + top.height + BOTTOM + 10,
                    down as i32 - top.top - top.height - BOTTOM,
                )
            }
            false => (LEFT + self.width + 30, self.top + 20, self.height + 60),
        };
        let named = shown
            .iter()
            .map(|(layer, _)| *layer)
            .zip(weights(shown))
            .filter(|(layer, _)| !layer.label.is_empty());
        let entries = |size: i32| {
            let width = (2 * (across as i32 - x - 66) / size).max(1);
            named.clone().map(move |own| (own, wrap(&own.0.label, width as usize)))
        };
        let fits = |size: &i32| {
            let heights =
                entries(*size).map(|(_, lines)| lines.len() as i32 * (size + 3) + size / 2);
            heights.sum::<i32>() <= room
        };
        let size = (16..=29).rev().find(fits).unwrap_or(16);
        let style = font(size, HPos::Left, VPos::Center);
        for ((layer, weight), lines) in entries(size) {
            paint_sample(area, layer, weight, (x, y))?;
            for line in lines {
                area.draw_text(&line, &style, (x + 66, y))?;
                y += size + 3;
            }
            if matches!(layer.mark, Mark::Level { .. }) {
                for (word, rank, indent) in [("low", 0.0, 0), ("high", 1.0, 2 * size)] {
                    let ink = level_colour(rank, 0.8);
                    area.draw_text(word, &style.color(&ink), (x + 66 + indent, y))?;
                }
                y += size + 3;
            }
            y += size / 2;
        }
        Ok(())
    }

    fn paint_axes<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let (line, middle) = (colour(Ink::Strong).stroke_width(2), self.pixel([0.5, 0.5]));
        let (axes, is_lowest) = (&self.figure.axes, self.figure.beneath.is_none());
        let ticks = axes[0].ticks(if self.width < 700 { 5 } else { 8 });
        let widest = ticks.iter().map(|(_, text)| text.len()).max().unwrap_or(0);
        for (place, text) in
            ticks.iter().step_by(1 + widest * ticks.len() * 16 / self.width as usize)
        {
            let (x, y) = self.pixel([*place, 0.0]);
            area.draw(&PathElement::new([(x, y), (x, y + 10)], line))?;
            if is_lowest {
                area.draw_text(text, &font(28, HPos::Center, VPos::Top), (x, y + 18))?;
            }
        }
        for (place, text) in axes[1].ticks(if self.height < 430 { 4 } else { 8 }) {
            let (x, y) = self.pixel([0.0, place]);
            area.draw(&PathElement::new([(x, y), (x - 10, y)], line))?;
            area.draw_text(
                &text,
                &font(if text.len() > 9 { 20 } else { 28 }, HPos::Right, VPos::Center),
                (x - 16, y),
            )?;
        }
        area.draw(&Rectangle::new([self.pixel([0.0, 1.0]), self.pixel([1.0, 0.0])], line))?;
        if is_lowest {
            let centred = font(32, HPos::Center, VPos::Center);
            area.draw_text(&axes[0].label, &centred, (middle.0, self.top + self.height + 85))?;
        }
        let upright = font(32, HPos::Center, VPos::Center).transform(FontTransform::Rotate270);
        area.draw_text(&axes[1].label, &upright, (30, middle.1))
    }
}

/// A layer's key in the legend, from (x, y) to the right.
fn paint_sample<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    layer: &Layer,
    weight: f64,
    (x, y): Pixel,
) -> Drawn<B> {
    let sample = match layer.mark {
        Mark::Points(_) => vec![(x + 25, y)],
        Mark::Shade => vec![(x, y - 14), (x + 50, y - 14), (x + 50, y + 14), (x, y + 14)],
        Mark::Level { .. } => {
            return (0..5).try_for_each(|k| {
                let corners = [(x + 10 * k, y - 6), (x + 10 * k + 10, y + 6)];
                area.draw(&Rectangle::new(corners, level_colour(f64::from(k) / 4.0, 1.0).filled()))
            });
        }
        _ => vec![(x, y), (x + 50, y)],
    };
    brush::paint(area, layer, sample, weight)?;
    match layer.mark {
        Mark::Route(sign) => brush::sign(area, sign, colour(layer.ink), (x + 25, y), 10),
        _ => Ok(()),
    }
}

/// The weight of each layer. Each solid line is thinner than the one before, which so still shows where
/// they coincide. Contours fade behind other thin lines.
fn weights(shown: &[Shown]) -> Vec<f64> {
    let is_solid = |layer: &Layer| matches!(layer.mark, Mark::Route(_) | Mark::Line);
    let count = shown.iter().filter(|(layer, _)| is_solid(layer)).count();
    let has_thin =
        shown.iter().any(|(layer, _)| matches!(layer.mark, Mark::Guide | Mark::FineContour));
    let mut later = count;
    let weight = |(layer, _): &Shown| {
        later -= usize::from(is_solid(layer));
        match layer.mark {
            Mark::Level { .. } => {
                if has_thin {
                    0.5
                } else {
                    1.0
                }
            }
            _ => later as f64 / (count.max(3) - 1) as f64,
        }
    };
    shown.iter().map(weight).collect()
}

/// The corners that keep a curve within `leeway` of itself (Douglas and Peucker).
fn thinned(curve: &[Point], leeway: f64) -> Vec<Point> {
    let (mut kept, mut spans) =
        (Vec::from_iter(curve.first().copied()), vec![(0, curve.len().saturating_sub(1))]);
    while let Some((first, last)) = spans.pop().filter(|_| curve.len() > 1) {
        let [from, to] = [first, last].map(|k| nalgebra::Vector2::from(curve[k]));
        let distance = |k: usize| {
            let (offset, chord) = (nalgebra::Vector2::from(curve[k]) - from, to - from);
            (
                k,
                (offset
                    - chord
                        * (offset.dot(&chord) / chord.norm_squared().max(f64::MIN_POSITIVE))
                            .clamp(0.0, 1.0))
                .norm(),
            )
        };
        // A long span is halved, so that the work stays linear.
        let split = match last - first {
            256.. => Some((first + last) / 2),
            _ => (first + 1..last)
                .map(distance)
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .filter(|own| own.1 > leeway)
                .map(|own| own.0),
        };
        match split {
            Some(middle) => spans.extend([(middle, last), (first, middle)]),
            None => kept.push(curve[last]),
        }
    }
    kept
}
