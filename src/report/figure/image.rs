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

/// Plotters has whole pixels only, so all is drawn at twice the size that an SVG is shown at.
const SIZE: (u32, u32) = (1600, 1080);
const LEFT: i32 = 190;
const TOP: i32 = 90;
const HEIGHT: i32 = 860;
/// The height of a panel beneath, and the gap above it.
const BENEATH: [i32; 2] = [200, 30];
/// The size of a character in the label of a contour.
const CELL: Pixel = (13, 26);
/// Of the signs of a route, one that is nearer than this to the last is left out.
const SIGN_SPACING: i32 = 14;

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot draw the figure: {cause}"))
}

impl Figure {
    pub fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.paint(&SVGBackend::with_string(&mut svg, SIZE).into_drawing_area()).map_err(failed)?;
        let size = |divisor: u32| {
            format!("width=\"{}\" height=\"{}\"", SIZE.0 / divisor, SIZE.1 / divisor)
        };
        Ok(printable(&svg).replacen(&size(1), &size(2), 1))
    }

    pub fn to_png(&self) -> Result<Vec<u8>> {
        let (mut pixels, mut bytes) = (vec![0; 3 * SIZE.0 as usize * SIZE.1 as usize], Vec::new());
        self.paint(&BitMapBackend::with_buffer(&mut pixels, SIZE).into_drawing_area())
            .map_err(failed)?;
        let mut encoder = png::Encoder::new(&mut bytes, SIZE.0, SIZE.1);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header().map_err(failed)?;
        writer.write_image_data(&pixels).and_then(|()| writer.finish()).map_err(failed)?;
        Ok(bytes)
    }

    fn paint<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        static REGISTER: Once = Once::new();
        // If the font failed to load, drawing the first text reports it.
        REGISTER.call_once(|| {
            drop(plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular()))
        });
        area.fill(&WHITE)?;
        // A long title is set smaller, to fit.
        let size = (2700 / self.title.chars().count().max(1)).clamp(20, 38) as i32;
        area.draw_text(&self.title, &font(size, HPos::Left, VPos::Center), (LEFT, TOP / 2))?;
        let mut panel = Panel { figure: self, top: TOP, height: HEIGHT };
        if let Some(beneath) = &self.beneath {
            let [height, gap] = BENEATH;
            Panel { height: HEIGHT - height - gap, ..panel }.paint(area)?;
            panel = Panel { figure: beneath, top: TOP + HEIGHT - height, height };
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
    height: i32,
}

impl Panel<'_> {
    fn width(&self) -> i32 {
        if self.figure.is_square { HEIGHT } else { 960 }
    }

    fn pixel(&self, [x, y]: Point) -> Pixel {
        (
            LEFT + (x * f64::from(self.width())).round() as i32,
            self.top + ((1.0 - y) * f64::from(self.height)).round() as i32,
        )
    }

    fn paint<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let shown = self.figure.shown();
        let is_route = |(layer, _): &&Shown| matches!(layer.mark, Mark::Route(_));
        let routes = shown.iter().filter(is_route).count();
        // Contours fade behind other thin lines.
        let is_thin = |(layer, _): &Shown| matches!(layer.mark, Mark::Guide | Mark::FineContour);
        let mut later = routes;
        for (layer, pieces) in &shown {
            // Each route is thinner than the one before, which still shows where they coincide.
            later -= usize::from(matches!(layer.mark, Mark::Route(_)));
            let weight = match layer.mark {
                Mark::Level { .. } if shown.iter().any(is_thin) => 0.5,
                Mark::Level { .. } => 1.0,
                _ => later as f64 / (routes.max(3) - 1) as f64,
            };
            for piece in pieces {
                let mut pixels: Vec<Pixel> = piece.iter().map(|point| self.pixel(*point)).collect();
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
        let size = [self.width() / CELL.0, self.height / CELL.1].map(|count| count as usize);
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
        let (x, mut y) = (LEFT + self.width() + 30, self.top + 20);
        let named = shown.iter().map(|(layer, _)| *layer).filter(|layer| !layer.label.is_empty());
        let entries = |size: i32| {
            let width = 2 * (SIZE.0 as i32 - x - 66) / size;
            named.clone().map(move |layer| (layer, wrap(&layer.label, width as usize)))
        };
        let fits = |size: &i32| {
            let heights =
                entries(*size).map(|(_, lines)| lines.len() as i32 * (size + 3) + size / 2);
            heights.sum::<i32>() <= self.height + 60
        };
        let size = (16..=29).rev().find(fits).unwrap_or(16);
        let style = font(size, HPos::Left, VPos::Center);
        for (layer, lines) in entries(size) {
            paint_sample(area, layer, (x, y))?;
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
        let ticks = axes[0].ticks(8);
        let widest = ticks.iter().map(|(_, text)| text.len()).max().unwrap_or(0);
        for (place, text) in ticks.iter().step_by(1 + widest * ticks.len() / 56) {
            let (x, y) = self.pixel([*place, 0.0]);
            area.draw(&PathElement::new([(x, y), (x, y + 10)], line))?;
            if is_lowest {
                area.draw_text(text, &font(28, HPos::Center, VPos::Top), (x, y + 18))?;
            }
        }
        for (place, text) in axes[1].ticks(if 2 * self.height < HEIGHT { 4 } else { 8 }) {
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
            area.draw_text(&axes[0].label, &centred, (middle.0, TOP + HEIGHT + 85))?;
        }
        let upright = font(32, HPos::Center, VPos::Center).transform(FontTransform::Rotate270);
        area.draw_text(&axes[1].label, &upright, (30, middle.1))
    }
}

/// A layer's key in the legend, from (x, y) to the right.
fn paint_sample<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    layer: &Layer,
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
    brush::paint(area, layer, sample, 0.0)?;
    match layer.mark {
        Mark::Route(sign) => brush::sign(area, sign, colour(layer.ink), (x + 25, y), 10),
        _ => Ok(()),
    }
}
