//! The colours of text and figures.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    Plain,
    Strong,
    Faint,
    Blue,
    Orange,
    Green,
    Red,
    Purple,
    Cyan,
}
