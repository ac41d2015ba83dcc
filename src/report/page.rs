//! The order of a run's own page: the problem, the answer, the figure, and then the trials.

use super::{Block, figure, formulas};
use crate::formula::{Formula, Notation};
use crate::problem::{Goal, Task};

/// A longer formula, or more constraints, are not written out.
const LONGEST: usize = 2000;
const MOST_CONSTRAINTS: usize = 40;

/// The user's formula, if the task has one that is short enough to read.
pub fn typed(task: &Task) -> Option<Formula> {
    let mut formula = task.objective.formula().filter(|own| own.graph.size() <= LONGEST)?.clone();
    if task.maximises {
        formula.negate();
    }
    Some(formula).filter(|own| own.print(Notation::Text).len() <= LONGEST)
}

/// The constraints as they were written, parted by `;`, if they are few.
pub fn typed_constraints(task: &Task) -> Option<String> {
    let written =
        task.constraints.as_deref()?.as_written().filter(|own| own.count() <= MOST_CONSTRAINTS)?;
    Some(Vec::from_iter((0..written.count()).map(|number| written.label(number))).join("; "))
}

/// `blocks` in that order, if they are about one run.
pub fn of_run(blocks: &[Block]) -> Vec<Block> {
    let (sliders, rest): (Vec<Block>, Vec<Block>) =
        blocks.iter().cloned().partition(|block| matches!(block, Block::Slider(_)));
    let [Block::Slider(run)] = &sliders[..] else { return blocks.to_vec() };
    let (trace, answer) = rest.split_at(usize::from(matches!(rest.first(), Some(Block::Table(_)))));
    let (task, mut page) = (run.task(), Vec::new());
    let is_fit = answer.iter().any(|block| matches!(block, Block::Fitted(..)));
    if let Some(formula) = typed(task).filter(|_| !is_fit) {
        let goal = task.objective.goal();
        let aim = match goal {
            Goal::Root => "Make these zero:",
            Goal::LeastSquares => "Minimise half the sum of the squares of",
            _ if task.maximises => "Maximise",
            _ => "Minimise",
        };
        page.extend([
            Block::Text(aim.into()),
            formulas::definition("f", &formula.into(), goal != Goal::Minimum),
        ]);
        page.extend(typed_constraints(task).map(|text| Block::Text(format!("subject to {text}"))));
    }
    page.extend_from_slice(answer);
    if !is_fit && !answer.iter().any(|block| matches!(block, Block::Figure(_))) {
        page.extend(
            figure::of_runs(&[(run.strategy().into(), (**run).clone())], None, Default::default())
                .ok()
                .map(|path| Block::Figure(path.into())),
        );
    }
    [&page, &sliders, trace].concat()
}
