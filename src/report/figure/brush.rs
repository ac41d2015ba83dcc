//! The colours, lines and signs of an image.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::picture::{Layer, Mark};
use crate::report::Ink;

pub const FONT: &str = "sans-serif";
const SHADE: RGBColor = RGBColor(228, 224, 224);
/// Contours from low to high. They are paler than the inks, so that paths stand out.
const RAMP: [[f64; 3]; 3] = [[105.0, 150.0, 215.0], [190.0, 190.0, 190.0], [222.0, 140.0, 115.0]];

pub type Pixel = (i32, i32);
pub type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

/// Okabe and Ito's colours, which stay apart under colour blindness.
pub fn colour(ink: Ink) -> RGBColor {
    match ink {
        Ink::Plain | Ink::Strong | Ink::Slanted => RGBColor(20, 20, 20),
        Ink::Faint => RGBColor(160, 160, 160),
        Ink::Blue => RGBColor(0, 114, 178),
        Ink::Orange => RGBColor(230, 159, 0),
        Ink::Green => RGBColor(0, 158, 115),
        Ink::Red => RGBColor(213, 62, 0),
        Ink::Purple => RGBColor(180, 90, 160),
        Ink::Cyan => RGBColor(86, 180, 233),
    }
}

/// The colour of a contour whose `rank` is from 0 to 1, with this fraction of its `brightness`.
pub fn level_colour(rank: f64, brightness: f64) -> RGBColor {
    let (end, fraction) = (RAMP[if rank < 0.5 { 0 } else { 2 }], (2.0 * rank - 1.0).abs());
    let [r, g, b] =
        [0, 1, 2].map(|k| (brightness * (RAMP[1][k] + fraction * (end[k] - RAMP[1][k]))) as u8);
    RGBColor(r, g, b)
}

pub fn font(size: i32, across: HPos, down: VPos) -> TextStyle<'static> {
    TextStyle::from((FONT, size).into_font()).pos(Pos::new(across, down))
}

/// Draws one piece of a layer. Routes and contours have a `weight` from 0 to 1.
pub fn paint<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    layer: &Layer,
    pixels: Vec<Pixel>,
    weight: f64,
) -> Drawn<B> {
    let ink = colour(layer.ink);
    let line = |pixels, style: ShapeStyle| area.draw(&PathElement::new(pixels, style));
    match layer.mark {
        Mark::Arrow => {
            if let [.., from, to] = pixels[..] {
                let along = [to.0 - from.0, to.1 - from.1].map(f64::from);
                let length = along[0].hypot(along[1]);
                let [u, v] = along.map(|part| part / length * (0.5 * length).min(30.0));
                let barb = |side: f64| (to.0 - (u + side * v) as i32, to.1 - (v - side * u) as i32);
                area.draw(&Polygon::new(vec![to, barb(0.35), barb(-0.35)], ink.filled()))?;
            }
            line(pixels, ink.stroke_width(3))
        }
        Mark::Line | Mark::Route(_) => {
            line(pixels, ink.stroke_width(4 + (4.0 * weight).round() as u32))
        }
        Mark::Dashed => area.draw(&DashedPathElement::new(pixels, 16, 10, ink.stroke_width(4))),
        Mark::Level { rank, .. } => {
            line(pixels, level_colour(rank, 1.0).mix(weight).stroke_width(2))
        }
        Mark::FineContour | Mark::Guide => line(pixels, ink.stroke_width(2)),
        Mark::Edge => line(pixels, ink.stroke_width(3)),
        Mark::Shade => {
            // The outline closes the seams that smoothing leaves between neighbours.
            let outline: Vec<Pixel> = pixels.iter().chain(pixels.first()).copied().collect();
            area.draw(&Polygon::new(pixels, SHADE.filled()))?;
            line(outline, SHADE.stroke_width(1))
        }
        Mark::Points(own) => pixels.into_iter().try_for_each(|at| sign(area, own, ink, at, 10)),
    }
}

/// Draws a sign of about this `radius`.
pub fn sign<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    sign: char,
    ink: RGBColor,
    (x, y): Pixel,
    radius: i32,
) -> Drawn<B> {
    // In tenths of the radius.
    let corners: &[Pixel] = match sign {
        '•' => return area.draw(&Circle::new((x, y), 6, ink.filled())),
        '●' => return area.draw(&Circle::new((x, y), radius - 1, ink.filled())),
        '○' => return area.draw(&Circle::new((x, y), radius + 2, ink.stroke_width(3))),
        '×' => return area.draw(&Cross::new((x, y), 8, ink.stroke_width(3))),
        '■' | '□' => &[(-8, -8), (8, -8), (8, 8), (-8, 8)],
        '▲' | '△' => &[(0, -14), (12, 8), (-12, 8)],
        '▼' => &[(0, 14), (12, -8), (-12, -8)],
        '◆' | '◇' => &[(0, -13), (12, 0), (0, 13), (-12, 0)],
        letter => {
            area.draw(&Circle::new((x, y), 15, ink.filled()))?;
            let white = font(25, HPos::Center, VPos::Center).color(&WHITE);
            return area.draw_text(&letter.to_string(), &white, (x, y));
        }
    };
    let placed = corners.iter().map(|(u, v)| (x + u * radius / 10, y + v * radius / 10));
    match "□△◇".contains(sign) {
        true => {
            let closed: Vec<Pixel> = placed.cycle().take(corners.len() + 2).collect();
            area.draw(&PathElement::new(closed, ink.stroke_width(3)))
        }
        false => area.draw(&Polygon::new(placed.collect::<Vec<_>>(), ink.filled())),
    }
}
