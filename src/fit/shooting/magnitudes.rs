//! Draws of the parameters at which the terms of the equations are of comparable size.
//!
//! The logarithm of a product's size is linear in those of the parameters and the states. Each sum
//! asks its terms to be alike, each rate asks its terms to change the state within the time of the
//! data, and each response has the size of its data. A draw solves that by least squares, with
//! random weights and right sides.

use fastrand::Rng;
use rustc_hash::FxHashMap;

use crate::data::Columns;
use crate::fit::solved::System;
use crate::formula::{Binary, Formula, Func, Graph, Id, Node};
use crate::linalg::{Matrix, Qr, Vector};

/// The power that an exponent with parameters is taken to be.
const USUAL_POWER: f64 = 2.0;

/// A linear form in the logarithms, with its constant last, that should be 0.
struct Balance {
    form: Vector,
    weight: f64,
    /// How far from 0 it may be, in natural logarithms.
    range: [f64; 2],
    /// Whether the logarithm of a time is to be added.
    is_rate: bool,
}

pub struct Magnitudes {
    balances: Vec<Balance>,
    /// The logarithms of the shortest and the longest time that the data resolve.
    times: [f64; 2],
    order: usize,
}

struct Reader<'a> {
    graph: &'a Graph,
    /// The size of each column, and of each slot that is not free.
    columns: &'a [f64],
    known: &'a [Option<f64>],
    forms: FxHashMap<Id, Option<Vector>>,
    found: &'a mut Magnitudes,
}

impl Reader<'_> {
    fn constant(&self, size: f64) -> Option<Vector> {
        let order = self.found.order;
        size.is_normal().then(|| {
            Vector::from_fn(order + 1, |k, _| if k == order { size.abs().ln() } else { 0.0 })
        })
    }

    fn ask(&mut self, [a, b]: [Option<Vector>; 2], weight: f64, range: [f64; 2], is_rate: bool) {
        self.found.balances.extend(a.zip(b).map(|(a, b)| Balance {
            form: a - b,
            weight,
            range,
            is_rate,
        }));
    }

    /// None for 0.
    fn form(&mut self, id: Id) -> Option<Vector> {
        if !self.forms.contains_key(&id) {
            let form = crate::support::limits::deep(|| self.new_form(id));
            self.forms.insert(id, form);
        }
        self.forms[&id].clone()
    }

    fn mean(&mut self, a: Id, b: Id) -> Option<Vector> {
        match [self.form(a), self.form(b)] {
            [Some(a), Some(b)] => Some((a + b) * 0.5),
            [a, b] => a.or(b),
        }
    }

    fn new_form(&mut self, id: Id) -> Option<Vector> {
        let one = self.constant(1.0);
        match self.graph.node(id) {
            Node::Number(bits) => self.constant(f64::from_bits(bits)),
            Node::Column(column) => self.constant(self.columns[column as usize]),
            Node::Variable(own) if let Some(Some(size)) = self.known.get(own as usize) => {
                self.constant(*size)
            }
            Node::Variable(own) => {
                one.map(|zero| zero.map_with_location(|k, _, _| f64::from(k == own as usize)))
            }
            Node::Neg(a) | Node::Call(Func::Abs, a) => self.form(a),
            Node::Call(Func::Sqrt, a) => self.form(a).map(|form| form * 0.5),
            Node::Call(Func::Log | Func::Log10 | Func::Log2, a) => self.form(a).and(one),
            Node::Call(_, a) => {
                let form = self.form(a);
                self.ask([form, one.clone()], 1.0, [-1.0, 3.0], false);
                one
            }
            Node::Binary(Binary::Mul, a, b) => Some(self.form(a)? + self.form(b)?),
            Node::Binary(Binary::Div, a, b) => Some(self.form(a)? - self.form(b)?),
            Node::Binary(Binary::Pow, a, b) => {
                let forms = [self.form(b), self.constant(USUAL_POWER)];
                self.ask(forms, 10.0, [-1.0, 1.0], false);
                self.form(a).map(|form| form * self.graph.as_number(b).unwrap_or(USUAL_POWER))
            }
            Node::Binary(_, a, b) => {
                let forms = [self.form(a), self.form(b)];
                self.ask(forms, 1.0, [-1.5, 1.5], false);
                self.mean(a, b)
            }
            Node::If(condition, a, b) => {
                self.form(condition);
                self.mean(a, b)
            }
            _ => one,
        }
    }
}

fn terms(graph: &Graph, id: Id, found: &mut Vec<Id>) {
    match graph.node(id) {
        node @ (Node::Neg(_) | Node::Binary(Binary::Add | Binary::Sub, ..)) => {
            node.children().for_each(|term| terms(graph, term, found))
        }
        _ => found.push(id),
    }
}

impl Magnitudes {
    /// `responses` has the right side of each in `model`, with the range of its data.
    pub fn new(
        system: &System,
        model: &Formula,
        responses: &[(Id, [f64; 2])],
        data: &Columns,
        known: &[Option<f64>],
    ) -> Self {
        let (count, first) = (system.states.len(), known.len());
        let mut times = Vec::from_iter(
            data.values[system.time].iter().map(|time| time - system.origin).chain([0.0]),
        );
        times.sort_by(f64::total_cmp);
        times.dedup();
        let (span, mut columns) = (
            times[times.len() - 1].max(f64::MIN_POSITIVE),
            Vec::from_iter(data.values.iter().map(|own| crate::support::simd::largest(own))),
        );
        columns[system.time] *= 0.3;
        let shortest = times.get(1).copied().unwrap_or(span).min(span / times.len() as f64);
        let mut found =
            Self { balances: Vec::new(), times: [shortest.ln(), span.ln()], order: first + count };
        let unit =
            |k: usize| Some(Vector::from_fn(first + count + 1, |own, _| f64::from(own == k)));
        let Formula { graph, roots, .. } = &system.formula;
        let mut reader = Reader {
            graph,
            columns: &columns,
            known,
            forms: FxHashMap::default(),
            found: &mut found,
        };
        for state in 0..count {
            let mut own = Vec::new();
            terms(graph, roots[state], &mut own);
            for term in own {
                let form = reader.form(term);
                reader.ask([form, unit(first + state)], 1.0, [-1.5, 1.0], true);
            }
            let form = reader.form(roots[count + state]);
            reader.ask([form, unit(first + state)], 0.7, [-3.0, 0.5], false);
        }
        // What nothing else decides is near 1.
        (0..first + count)
            .for_each(|k| reader.ask([unit(k), reader.constant(1.0)], 0.02, [-3.0, 3.0], false));
        (reader.graph, reader.forms) = (&model.graph, FxHashMap::default());
        for (right, [bottom, top]) in responses {
            let (right, size) = match model.graph.node(*right) {
                Node::Call(Func::Log, own) => (own, top.exp()),
                Node::Call(Func::Log10, own) => (own, 10_f64.powf(*top)),
                _ => (*right, top.max(-bottom)),
            };
            let forms = [reader.form(right), reader.constant(size)];
            reader.ask(forms, 10.0, [-0.3, 0.0], false);
        }
        found
    }

    /// The size of each slot, and then of each state.
    pub fn draw(&self, random: &mut Rng) -> Vector {
        let between = |[low, high]: [f64; 2], random: &mut Rng| low + (high - low) * random.f64();
        let (time, is_common) = (between(self.times, random), random.u8(..3) > 0);
        let (mut rows, mut misses) = (Matrix::zeros(self.balances.len(), self.order), Vec::new());
        for (row, own) in self.balances.iter().enumerate() {
            let weight = own.weight * between([-1.0, 1.0], random).exp();
            let time = if is_common { time } else { between(self.times, random) };
            rows.set_row(row, &(own.form.rows(0, self.order).transpose() * weight));
            misses.push(
                weight
                    * (own.form[self.order] - between(own.range, random)
                        + f64::from(own.is_rate) * time),
            );
        }
        Qr::of(&rows, &misses).gauss_newton_step().map(f64::exp)
    }
}
