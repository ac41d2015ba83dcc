//! Draws a figure with plotters, as SVG or PNG.

use std::sync::Once;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::picture::{Figure, Layer, Mark, Point};
use crate::error::{Error, Result};
use crate::printable::printable;
use crate::report::Ink;

/// Plotters has whole pixels only, so all is drawn at twice the size that an SVG is shown at.
const SIZE: (u32, u32) = (1600, 1080);
const LEFT: i32 = 190;
const TOP: i32 = 90;
const HEIGHT: i32 = 860;
/// The height of a panel beneath, and the gap above it.
const BENEATH: [i32; 2] = [200, 30];
const FONT: &str = "sans-serif";
const SHADE: RGBColor = RGBColor(228, 224, 224);

type Pixel = (i32, i32);
type Drawn<B> = std::result::Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

/// Okabe and Ito's colours, which stay apart under colour blindness.
fn colour(ink: Ink) -> RGBColor {
    match ink {
        Ink::Plain | Ink::Strong | Ink::Slanted => RGBColor(20, 20, 20),
        Ink::Faint => RGBColor(185, 185, 185),
        Ink::Blue => RGBColor(0, 114, 178),
        Ink::Orange => RGBColor(230, 159, 0),
        Ink::Green => RGBColor(0, 158, 115),
        Ink::Red => RGBColor(213, 62, 0),
        Ink::Purple => RGBColor(180, 90, 160),
        Ink::Cyan => RGBColor(86, 180, 233),
    }
}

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
        let file = tempfile::Builder::new().suffix(".png").tempfile().map_err(failed)?;
        self.paint(&BitMapBackend::new(file.path(), SIZE).into_drawing_area()).map_err(failed)?;
        std::fs::read(file.path()).map_err(failed)
    }

    fn paint<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        static REGISTER: Once = Once::new();
        // If the font failed to load, drawing the first text reports it.
        REGISTER.call_once(|| {
            drop(plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular()))
        });
        area.fill(&WHITE)?;
        area.draw_text(&self.title, &font(38, HPos::Left, VPos::Center), (LEFT, TOP / 2))?;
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
        let mut entry = (LEFT + self.width() + 30, self.top + 20);
        for layer in &self.figure.layers {
            let pieces = self.figure.visible(layer);
            for piece in &pieces {
                let mut pixels: Vec<Pixel> = piece.iter().map(|point| self.pixel(*point)).collect();
                pixels.dedup();
                paint_mark(area, layer, pixels)?;
            }
            if !layer.label.is_empty() && !pieces.is_empty() {
                let (x, y) = entry;
                let sample = match layer.mark {
                    Mark::Points(_) => vec![(x + 25, y)],
                    Mark::Shade => {
                        vec![(x, y - 14), (x + 50, y - 14), (x + 50, y + 14), (x, y + 14)]
                    }
                    _ => vec![(x, y), (x + 50, y)],
                };
                paint_mark(area, layer, sample)?;
                for line in crate::report::wrap(&layer.label, 27) {
                    area.draw_text(&line, &font(29, HPos::Left, VPos::Center), (x + 66, entry.1))?;
                    entry.1 += 32;
                }
                entry.1 += 14;
            }
        }
        self.paint_axes(area)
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

fn font(size: i32, across: HPos, down: VPos) -> TextStyle<'static> {
    TextStyle::from((FONT, size).into_font()).pos(Pos::new(across, down))
}

fn paint_mark<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    layer: &Layer,
    pixels: Vec<Pixel>,
) -> Drawn<B> {
    let ink = colour(layer.ink);
    match layer.mark {
        Mark::Line => area.draw(&PathElement::new(pixels, ink.stroke_width(4))),
        Mark::Dashed => area.draw(&DashedPathElement::new(pixels, 16, 10, ink.stroke_width(4))),
        Mark::Contour | Mark::FineContour => {
            area.draw(&PathElement::new(pixels, ink.stroke_width(2)))
        }
        Mark::Edge => area.draw(&PathElement::new(pixels, ink.stroke_width(3))),
        Mark::Shade => {
            // The outline closes the seams that smoothing leaves between neighbours.
            let outline: Vec<Pixel> = pixels.iter().chain(pixels.first()).copied().collect();
            area.draw(&Polygon::new(pixels, SHADE.filled()))?;
            area.draw(&PathElement::new(outline, SHADE.stroke_width(1)))
        }
        Mark::Points(sign) => pixels.into_iter().try_for_each(|at| match sign {
            '•' => area.draw(&Circle::new(at, 6, ink.filled())),
            '●' => area.draw(&Circle::new(at, 9, ink.filled())),
            '○' => area.draw(&Circle::new(at, 12, ink.stroke_width(3))),
            '×' => area.draw(&Cross::new(at, 8, ink.stroke_width(3))),
            letter => {
                area.draw(&Circle::new(at, 15, ink.filled()))?;
                area.draw_text(
                    &letter.to_string(),
                    &font(25, HPos::Center, VPos::Center).color(&WHITE),
                    at,
                )
            }
        }),
    }
}
