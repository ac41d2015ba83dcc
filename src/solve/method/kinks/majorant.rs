//! The piecewise model as a program.
//!
//! Where the model rises with a kink, a variable lies above all its pieces, which is exact. Where
//! it falls with one, a chosen piece stands in, which can only overstate the model. The curvature
//! sees the chosen pieces alone.

use std::ops::Range;
use std::sync::Arc;

use super::local::{Choice, Linearisation};
use super::penalty::Inequality;
use crate::linalg::{RowsBuilder, Triplets, Vector, patternless};
use crate::problem::{Kink, KinkKind};
use crate::solve::subproblem::conic::{Conic, Sense};

/// What a variable of the program has to do with the move of a kink.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Above,
    Below,
    Along,
}

/// What to minimise, and where.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub local: &'a Linearisation,
    /// F, or what stands for it in a second-order correction.
    pub values: &'a [f64],
    pub chosen: &'a [Choice],
    pub hessian: Option<&'a Triplets>,
    /// The last multipliers of the rows of F; empty if there are none.
    pub weights: &'a [f64],
    pub inequalities: &'a [Inequality],
    /// The weights of f and of the violation.
    pub merit_weights: [f64; 2],
    /// The half-widths of the box, and the limits on s that it makes with the bounds.
    pub widths: &'a Vector,
    pub limits: &'a [Vector; 2],
    pub precision: f64,
}

pub struct Majorant {
    pub program: Conic,
    /// For each row, the row of F and the sign with which its multiplier weighs that.
    pub sources: Vec<(usize, f64)>,
    /// The kinks for which a chosen piece stands in, with the row that says so, if its multiplier
    /// tells whether the choice matters.
    pub stand_ins: Vec<(usize, Option<usize>)>,
}

struct Builder<'a> {
    question: Question<'a>,
    reaches: Vec<f64>,
    /// For each kink, its variable in each role.
    variables: Vec<[Option<usize>; 3]>,
    pending: Vec<(usize, Role)>,
    cost: Vec<f64>,
    sizes: Vec<f64>,
    rows: RowsBuilder,
    offsets: Vec<f64>,
    senses: Vec<Sense>,
    cones: Vec<Range<usize>>,
    sources: Vec<(usize, f64)>,
    stand_ins: Vec<(usize, Option<usize>)>,
}

impl Question<'_> {
    pub fn majorant(self) -> Majorant {
        let (local, n) = (self.local, self.local.size());
        let mut builder = Builder {
            question: self,
            reaches: local.reaches(self.widths),
            variables: vec![[None; 3]; local.composite.kinks.len()],
            pending: Vec::new(),
            cost: vec![0.0; n],
            sizes: self.widths.as_slice().to_vec(),
            rows: RowsBuilder::default(),
            offsets: Vec::new(),
            senses: Vec::new(),
            cones: Vec::new(),
            sources: Vec::new(),
            stand_ins: Vec::new(),
        };
        let mut places: Vec<Option<usize>> = (0..n).map(Some).collect();
        if let Some(hessian) = self.hessian {
            let image = hessian.times(patternless(local.at.z.len()).as_slice());
            let place =
                |(k, bend): (usize, &f64)| (*bend != 0.0).then(|| builder.variable(k, Role::Along));
            places.extend(image.iter().skip(n).enumerate().map(place));
        }
        let curved = builder.cost.len();
        for (j, slope) in builder.rise(0, self.merit_weights[0], false) {
            builder.cost[j] += slope;
        }
        self.inequalities.iter().for_each(|inequality| builder.add_inequality(inequality));
        while let Some((k, role)) = builder.pending.pop() {
            builder.define(k, role);
        }
        builder.confine_choices();
        let Builder { cost, sizes, rows, offsets, senses, cones, sources, stand_ins, .. } = builder;
        let order = cost.len();
        let hessian =
            self.hessian.map_or(Triplets::zero(order), |own| own.renumbered(&places, order));
        let side =
            |side: usize, open: f64| self.limits[side].clone().resize_vertically(order, open);
        let mut program = Conic {
            cost: cost.into(),
            hessian: Arc::new(hessian),
            curved,
            bounds: [side(0, f64::NEG_INFINITY), side(1, f64::INFINITY)],
            rows: rows.finish(order),
            offsets,
            senses,
            cones,
            sizes: sizes.into(),
            precision: self.precision,
            guess: None,
        };
        program.guess = (program.is_large() && !self.weights.is_empty())
            .then(|| guess(&program, &sources, self.weights));
        Majorant { program, sources, stand_ins }
    }
}

/// The multipliers of a program's rows, if the rows of F have these `weights`.
fn guess(program: &Conic, sources: &[(usize, f64)], weights: &[f64]) -> Vec<f64> {
    let of_source = |((row, sign), sense): (&(usize, f64), &Sense)| match sense {
        Sense::Nonnegative => (sign * weights[*row]).max(0.0),
        _ => sign * weights[*row],
    };
    let mut guess = Vector::from_vec(sources.iter().zip(&program.senses).map(of_source).collect());
    // A row of one variable alone takes what the others leave of its cost.
    let left = &program.cost - program.rows.transposed_times(&guess);
    for i in (0..sources.len()).filter(|i| sources[*i].1 == 0.0) {
        guess[i] = program.rows.row(i).map(|(j, _)| left[j].max(0.0)).sum();
    }
    guess.data.into()
}

impl Builder<'_> {
    fn new_variable(&mut self, size: f64, cost: f64) -> usize {
        self.sizes.push(if size > 0.0 { size } else { self.question.widths.min() });
        self.cost.push(cost);
        self.cost.len() - 1
    }

    fn variable(&mut self, k: usize, role: Role) -> usize {
        self.variables[k][role as usize].unwrap_or_else(|| {
            let new = self.new_variable(self.question.local.reach_of(k, &self.reaches), 0.0);
            self.variables[k][role as usize] = Some(new);
            self.pending.push((k, role));
            new
        })
    }

    /// The terms of a bound from above on the rise of factor·`row`, or else of its linear rise.
    fn rise(&mut self, row: usize, factor: f64, is_linear: bool) -> Vec<(usize, f64)> {
        let local = self.question.local;
        let term = |(j, slope): (usize, f64)| {
            let role = if factor * slope > 0.0 { Role::Above } else { Role::Below };
            let role = if is_linear { Role::Along } else { role };
            (j.checked_sub(local.size()).map_or(j, |k| self.variable(k, role)), factor * slope)
        };
        local.row(row).filter(|_| factor != 0.0).map(term).collect()
    }

    /// Adds the row `offset + own − terms`, where the terms are the rise of sign·`row` of F.
    fn push(
        &mut self,
        own: Option<(usize, f64)>,
        (source, terms): ((usize, f64), Vec<(usize, f64)>),
        offset: f64,
        sense: Sense,
    ) {
        self.rows.push(terms.into_iter().map(|(j, slope)| (j, -slope)).chain(own));
        self.offsets.push(offset);
        self.senses.push(sense);
        self.sources.push(source);
    }

    /// Adds `offset + own ≥` the rise of sign·`row`, or the like in another sense.
    fn cap(
        &mut self,
        own: Option<(usize, f64)>,
        (row, sign): (usize, f64),
        offset: f64,
        sense: Sense,
    ) {
        let terms = self.rise(row, sign, false);
        self.push(own, ((row, sign), terms), offset, sense);
    }

    fn push_alone(&mut self, variable: usize, offset: f64, sense: Sense) {
        self.push(Some((variable, 1.0)), ((0, 0.0), Vec::new()), offset, sense);
    }

    fn add_inequality(&mut self, inequality: &Inequality) {
        let (excess, reach) =
            (inequality.excess(self.question.values), self.reaches[inequality.row]);
        let source = (inequality.row, inequality.sign);
        match inequality.weight {
            _ if inequality.is_equation => self.cap(None, source, 0.0, Sense::Zero),
            _ if excess + reach < 0.0 => {}
            None => self.cap(None, source, -excess.min(0.0), Sense::Nonnegative),
            Some(weight) => {
                let growth = self.new_variable(reach, weight * self.question.merit_weights[1]);
                self.cap(Some((growth, 1.0)), source, -excess.min(0.0), Sense::Nonnegative);
                self.push_alone(growth, excess.max(0.0), Sense::Nonnegative);
            }
        }
    }

    /// Adds the rows that tie the variable of kink `k` in `role` to the pieces.
    fn define(&mut self, k: usize, role: Role) {
        let Question { local, values, chosen, .. } = self.question;
        let (Kink { kind, rows }, height) = (&local.composite.kinks[k], local.height(k));
        let (own, Choice { row, sign }) = (self.variable(k, role), chosen[k]);
        match role {
            Role::Along => {
                let terms = self.rise(row, sign, true);
                self.push(Some((own, 1.0)), ((row, sign), terms), 0.0, Sense::Zero);
            }
            Role::Below => {
                self.stand_ins.push((k, Some(self.offsets.len())));
                self.cap(Some((own, -1.0)), (row, -sign), sign * values[row] - height, Sense::Zero);
            }
            Role::Above if local.is_cone[k] => self.add_cone(own, height, rows.start + 1..rows.end),
            Role::Above => {
                let rows =
                    if *kind == KinkKind::Norm { rows.start..rows.start + 1 } else { rows.clone() };
                let lowest = |row: usize| values[row] - self.reaches[row];
                let floor = rows.clone().map(lowest).fold(f64::NEG_INFINITY, f64::max);
                for row in rows {
                    // A piece that cannot reach the top within the box is left out.
                    if values[row] + self.reaches[row] >= floor {
                        self.cap(
                            Some((own, 1.0)),
                            (row, 1.0),
                            height - values[row],
                            Sense::Nonnegative,
                        );
                    }
                }
            }
        }
    }

    /// height + `own` ≥ the norm of the `components`.
    fn add_cone(&mut self, own: usize, height: f64, components: Range<usize>) {
        let Question { local, values, .. } = self.question;
        // A component with kinks of its own gives way to a bound on its magnitude.
        let magnitude = |row: usize| {
            local.row(row).any(|(j, _)| j >= local.size()).then(|| {
                let bound = self.new_variable(self.reaches[row] + values[row].abs(), 0.0);
                for sign in [1.0, -1.0] {
                    self.cap(
                        Some((bound, 1.0)),
                        (row, sign),
                        -sign * values[row],
                        Sense::Nonnegative,
                    );
                }
                bound
            })
        };
        let magnitudes: Vec<Option<usize>> = components.clone().map(magnitude).collect();
        let first = self.offsets.len();
        self.push_alone(own, height, Sense::Cone);
        for (row, magnitude) in components.zip(magnitudes) {
            match magnitude {
                Some(bound) => self.push_alone(bound, 0.0, Sense::Cone),
                None => self.cap(None, (row, -1.0), values[row], Sense::Cone),
            }
        }
        self.cones.push(first..self.offsets.len());
    }

    /// Where only the curvature sees a kink at a tie, the step stays on the chosen piece.
    fn confine_choices(&mut self) {
        let Question { local, chosen, .. } = self.question;
        for (k, kink) in local.composite.kinks.iter().enumerate() {
            let is_only_bent = matches!(self.variables[k], [None, _, Some(_)]);
            if !is_only_bent || kink.kind == KinkKind::Norm {
                continue;
            }
            let own = self.variable(k, Role::Along);
            self.stand_ins.push((k, None));
            for Choice { row, .. } in local.ties(k).into_iter().filter(|tie| *tie != chosen[k]) {
                let (terms, gap) =
                    (self.rise(row, 1.0, true), local.height(k) - local.at.values[row]);
                self.push(Some((own, 1.0)), ((row, 1.0), terms), gap, Sense::Nonnegative);
            }
        }
        while let Some((k, role)) = self.pending.pop() {
            self.define(k, role);
        }
    }
}
