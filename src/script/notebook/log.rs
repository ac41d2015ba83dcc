//! Which code showed what, from which a Jupyter notebook is made.

use crate::report::Block;
use crate::report::ipynb::Shown;
use crate::script::runtime::wording::Usage;

#[derive(Clone)]
pub struct Passage {
    /// As a cell would have it, line for line.
    pub text: String,
    /// The number of a cell; none for a script.
    pub number: Option<usize>,
    pub arguments: Vec<String>,
    /// Those in force when it began.
    pub digits: usize,
    /// It knows the built-in functions.
    pub usage: Usage,
}

#[derive(Clone)]
pub enum Event {
    /// One may begin inside another, as a replay does.
    Begin(Passage),
    /// The line of each statement of a script that is outside all blocks.
    Lines(Vec<usize>),
    /// The script has come to the next of these.
    Statement,
    Shown(Shown),
    End,
}

#[derive(Clone, Default)]
pub struct Log(pub Vec<Event>);

impl Log {
    /// Gives the place for [`Log::end`].
    pub fn begin(&mut self, passage: Passage) -> usize {
        self.0.push(Event::Begin(passage));
        self.0.len() - 1
    }

    /// Code that failed is taken out.
    pub fn end(&mut self, begun: usize, has_worked: bool) {
        if has_worked { self.0.push(Event::End) } else { self.0.truncate(begun) }
    }

    /// Lines that are printed one after another become one block.
    pub fn show(&mut self, shown: Shown) {
        if let Some(Event::Shown(Shown { blocks, is_value: false, .. })) = self.0.last_mut()
            && let ([Block::Verbatim(text)], [Block::Verbatim(more)]) =
                (&mut blocks[..], &shown.blocks[..])
            && !shown.is_value
        {
            text.extend(["\n", more]);
        } else if !shown.blocks.is_empty() {
            self.0.push(Event::Shown(shown));
        }
    }
}
