//! Differential equations x′ = f(t, x, p), with their initial values and the times at which f jumps.

use crate::eval::Routine;
use crate::fit::rows::columns_under;
use crate::fit::slots::Slots;
use crate::formula::{Binary, Formula, Func, Graph, Id, Node, Notation};
use crate::support::error::{Result, fail};
use crate::support::limits;

pub struct System {
    pub states: Vec<String>,
    /// Its roots are the rates and then the initial values; its variables the slots and the states.
    pub formula: Formula,
    /// One more variable follows the states: the time that conditions see, which is the middle of
    /// the stretch between two jumps.
    pub rates: Routine,
    /// The initial values, and then the times of the jumps that have a formula.
    pub start: Routine,
    /// The other conditions on time, whose jumps are searched for.
    pub conditions: Routine,
    /// Whether the rates change with time apart from their jumps.
    pub is_forced: bool,
    /// The slots that the states depend on.
    pub slots: Vec<usize>,
    /// The column of time, and the time of the initial values.
    pub time: usize,
    pub origin: f64,
    /// The columns that tell experiments apart.
    pub keys: Vec<usize>,
}

fn is_jump(node: Node) -> bool {
    use Binary::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
    matches!(
        node,
        Node::Call(Func::Floor | Func::Ceil | Func::Sign, _)
            | Node::Binary(Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual, ..)
    )
}

fn has(graph: &Graph, root: Id, wanted: impl Fn(Node) -> bool) -> bool {
    graph.reachable(&[root]).into_iter().any(|id| wanted(graph.node(id)))
}

impl System {
    /// `by` is the column of the experiment.
    pub fn new(
        formula: Formula,
        states: Vec<String>,
        slots: &Slots,
        (time, origin): (usize, f64),
        by: Option<usize>,
    ) -> Result<Self> {
        let (count, mut graph) = (states.len(), formula.graph.clone());
        let (rates, initials) = formula.roots.split_at(count);
        let is_state = |node| matches!(node, Node::Variable(own) if own as usize >= slots.len());
        let is_time = |node| node == Node::Column(time as u32);
        if let Some(state) = (0..count)
            .find(|state| has(&graph, initials[*state], |node| is_state(node) || is_time(node)))
        {
            fail!("the initial value of `{}` depends on a state or on time", states[state]; "write it in parameters, numbers and columns");
        }
        let (mut switches, mut conditions) = (Vec::new(), Vec::new());
        for id in graph.reachable(rates).into_iter().filter(|id| is_jump(graph.node(*id))) {
            let sides = Vec::from_iter(graph.node(id).children());
            let moment = sides
                .iter()
                .position(|side| is_time(graph.node(*side)))
                .and_then(|own| sides.get(1 - own));
            match moment
                .filter(|moment| !has(&graph, **moment, |node| is_time(node) || is_state(node)))
            {
                Some(moment) => switches.push(*moment),
                None if has(&graph, id, is_state)
                    || graph.is_active(id) && has(&graph, id, is_time) =>
                {
                    fail!(
                        "a rate jumps where `{}` changes, and the time of that is not known beforehand", graph.print(id, Notation::Text);
                        "compare time alone, as in t > lag; or use min, max, abs or tanh, which do not jump"
                    )
                }
                None => conditions.extend(has(&graph, id, is_time).then_some(id)),
            }
        }
        let routine =
            |graph: &Graph, roots: Vec<Id>| Routine::new(&Formula::new(graph.clone(), roots));
        let phase = graph.make(Node::Variable(graph.symbols.variables.len() as u32));
        graph.symbols.variables.push("phase".into());
        let mut held = |rate: &Id| {
            graph.rewrite(*rate, |graph, node| {
                let id = graph.make(node);
                if is_jump(node) {
                    graph.rewrite(
                        id,
                        |graph, node| if is_time(node) { phase } else { graph.make(node) },
                    )
                } else {
                    id
                }
            })
        };
        let steady = Vec::from_iter(rates.iter().map(&mut held));
        let is_used = |slot: &usize| {
            formula
                .roots
                .iter()
                .any(|root| has(&graph, *root, |node| node == Node::Variable(*slot as u32)))
        };
        let used = Vec::from_iter((0..slots.len()).filter(is_used));
        limits::check(
            (count * (1 + used.len())) as f64,
            limits::SENSITIVITIES,
            "states, times one more than their parameters",
        )?;
        let mut keys = Vec::from_iter(
            formula
                .roots
                .iter()
                .flat_map(|root| columns_under(&formula, *root))
                .filter(|column| *column != time),
        );
        keys.extend(
            used.iter().filter_map(|slot| Some(slots.all[*slot].labels.as_ref()?.column)).chain(by),
        );
        keys.sort_unstable();
        keys.dedup();
        Ok(Self {
            is_forced: steady.iter().any(|rate| has(&graph, *rate, is_time)),
            rates: routine(&graph, steady)?,
            start: routine(&graph, [initials, &switches].concat())?,
            conditions: routine(&graph, conditions)?,
            slots: used,
            states,
            formula,
            time,
            origin,
            keys,
        })
    }

    /// Whether each state has any effect on the right side of `model`.
    pub fn bearing_on(&self, model: &Formula, slots: usize) -> Vec<bool> {
        let holds = |formula: &Formula, root: Id, state: usize| {
            has(&formula.graph, root, |node| node == Node::Variable((slots + state) as u32))
        };
        let count = self.states.len();
        let mut bears = Vec::from_iter((0..count).map(|state| holds(model, model.roots[1], state)));
        let mut pending = Vec::from_iter((0..count).filter(|state| bears[*state]));
        while let Some(later) = pending.pop() {
            for state in
                (0..count).filter(|state| holds(&self.formula, self.formula.roots[later], *state))
            {
                pending.extend((!std::mem::replace(&mut bears[state], true)).then_some(state));
            }
        }
        bears
    }
}
