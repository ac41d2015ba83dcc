//! The smooth nonlinear program whose KKT conditions are tested, with its values and derivatives.
//!
//! Its variables are z = (x, t, τ): each kink has a variable t that its pieces bound, and the
//! least violation has the elastic τ. Both follow from x, so a point is given by x alone.

use std::ops::Range;
use std::sync::Arc;

use crate::linalg::{Block, EPSILON, RowsBuilder, SparseRows, Vector, zeros};
use crate::problem::{Composite, Context, Kink, KinkKind, Limits, Sample};
use crate::support::error::Result;
use crate::support::simd;

/// What is within this many times the running bound on its rounding error counts as zero. The
/// bound is of first order, and a solve with the KKT matrix adds a few errors of its own.
pub const MARGIN: f64 = 64.0;
/// √ε and ε^¼: half the digits, and a quarter of them.
pub const HALF_DIGITS: f64 = 1.0 / (1u64 << 26) as f64;
pub const QUARTER_DIGITS: f64 = 1.0 / (1u64 << 13) as f64;
/// A dense QP takes about n²(n + m) operations. Up to these, one takes a millisecond, and a second.
const DENSE_WORK: [f64; 2] = [5e5, 5e7];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// The task as it was posed.
    Optimality,
    /// The residuals are the rows, and there is no objective.
    Equations,
    /// The constraints alone.
    Feasibility,
    /// The least τ such that each broken row keeps no more than τ times its violation.
    Violation,
}

/// lower ≤ F[source] + coefficient·z[variable] ≤ upper, where F is f, the constraints and the pieces.
#[derive(Clone, Copy)]
pub struct Row {
    pub source: usize,
    pub link: Option<(usize, f64)>,
    pub lower: f64,
    pub upper: f64,
}

impl Row {
    pub fn is_equation(&self) -> bool {
        self.lower == self.upper
    }

    /// How far `value` is outside the limits; negative inside.
    pub fn excess(&self, value: f64) -> f64 {
        (self.lower - value).max(value - self.upper)
    }

    pub fn nearest_limit(&self, value: f64) -> f64 {
        if self.upper - value < value - self.lower { self.upper } else { self.lower }
    }
}

/// The rows that tie the variable of a kink to its pieces.
#[derive(Clone)]
pub struct Lift {
    pub rows: Range<usize>,
    /// Whether they hold the components of a norm at 0, where t stays.
    pub is_apex: bool,
}

#[derive(Clone)]
pub struct Nlp<'a> {
    pub cx: &'a Context<'a>,
    pub form: Form,
    pub composite: Option<Arc<Composite>>,
    /// The task's own rows come first, in their order.
    pub rows: Vec<Row>,
    /// One for each kink.
    pub lifts: Vec<Lift>,
    /// The typical size of each entry of x.
    pub sizes: Arc<Vector>,
    /// Where the run began.
    pub start: &'a Vector,
}

#[derive(Clone)]
pub struct Point {
    pub x: Vector,
    /// t, and then τ.
    pub lifted: Vec<f64>,
    /// The program's objective.
    pub f: f64,
    /// F.
    pub sources: Vec<f64>,
    /// The gradient of f, if it came in the same pass.
    pub gradient: Option<Arc<Vector>>,
}

/// A point with its first derivatives by z.
#[derive(Clone)]
pub struct Linearised {
    pub point: Point,
    pub gradient: Arc<Vector>,
    pub values: Vector,
    pub jacobian: Arc<SparseRows>,
    /// The typical size of each entry of z.
    pub sizes: Arc<Vector>,
    /// Each entry of z is known to ε times this.
    pub reach: Vector,
    /// By how much each row may be off.
    pub tolerances: Vector,
    /// Where the derivatives were taken, if they are infinite at the point itself.
    pub beside: Option<Vec<f64>>,
}

impl Point {
    pub fn z(&self) -> Vec<f64> {
        [self.x.as_slice(), &self.lifted].concat()
    }

    pub fn entry(&self, j: usize) -> f64 {
        self.x.get(j).copied().unwrap_or_else(|| self.lifted[j - self.x.len()])
    }

    pub fn value(&self, row: &Row) -> f64 {
        self.sources[row.source] + row.link.map_or(0.0, |(j, factor)| factor * self.entry(j))
    }
}

impl Linearised {
    /// How far row `i` moves if each variable moves by its size.
    pub fn span(&self, i: usize) -> f64 {
        self.jacobian.row(i).map(|(j, slope)| slope.abs() * self.sizes[j]).sum()
    }

    fn z(&self) -> Vec<f64> {
        self.beside.clone().unwrap_or_else(|| self.point.z())
    }
}

impl<'a> Nlp<'a> {
    /// The task without its kinks, at `x` in a run from `start`.
    pub fn new(cx: &'a Context<'a>, x: &Vector, start: &'a Vector) -> Result<Self> {
        let limits = cx.constraints().map(|given| given.limits());
        let rows = limits.iter().flat_map(|limits| {
            let (lower, upper) = (&limits.lower, &limits.upper);
            (0..limits.len()).map(|i| Row {
                source: 1 + i,
                link: None,
                lower: lower[i],
                upper: upper[i],
            })
        });
        let (rows, sizes) = (rows.collect(), Arc::new(super::sizes::typical(cx, x, start)?));
        Ok(Self {
            cx,
            form: Form::Optimality,
            composite: None,
            rows,
            lifts: Vec::new(),
            sizes,
            start,
        })
    }

    /// The residuals are to equal `targets`.
    pub fn equations(&self, targets: &Vector) -> Self {
        let row = |(i, target): (usize, &f64)| Row {
            source: 1 + i,
            link: None,
            lower: *target,
            upper: *target,
        };
        let (rows, sizes) = (targets.iter().enumerate().map(row).collect(), self.sizes.clone());
        Self {
            cx: self.cx,
            form: Form::Equations,
            composite: None,
            rows,
            lifts: Vec::new(),
            sizes,
            start: self.start,
        }
    }

    pub fn bounds(&self) -> Option<&'a Limits> {
        self.cx.constraints().map(|given| given.bounds())
    }

    /// The bounds on entry `j` of z.
    pub fn ends(&self, j: usize) -> [f64; 2] {
        match self.bounds().filter(|bounds| j < bounds.len()) {
            Some(bounds) => [bounds.lower[j], bounds.upper[j]],
            None => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    /// How many rows are the task's own.
    pub fn own_rows(&self) -> usize {
        match self.form {
            Form::Equations => self.rows.len(),
            _ => self.cx.constraints().map_or(0, |given| given.limits().len()),
        }
    }

    /// The rows that the kinks do not satisfy by themselves.
    pub fn binding_rows(&self) -> impl Iterator<Item = (usize, &Row)> {
        self.rows
            .iter()
            .enumerate()
            .take(self.lifts.first().map_or(usize::MAX, |lift| lift.rows.start))
    }

    /// The length of z.
    pub fn order(&self) -> usize {
        self.sizes.len() + self.kinks() + usize::from(self.form == Form::Violation)
    }

    pub fn kinks(&self) -> usize {
        self.composite.as_ref().map_or(0, |composite| composite.kinks.len())
    }

    pub fn is_unconstrained(&self) -> bool {
        self.rows.is_empty() && self.bounds().is_none() && self.composite.is_none()
    }

    fn dense_work(&self) -> f64 {
        let (n, m) = (self.order() as f64, self.rows.len() as f64);
        n * n * (n + m)
    }

    /// Whether hundreds of dense QPs can be afforded.
    pub fn is_small(&self) -> bool {
        self.dense_work() <= DENSE_WORK[0]
    }

    /// Whether one can.
    pub fn affords_qp(&self) -> bool {
        self.dense_work() <= DENSE_WORK[1]
    }

    pub fn is_row_curved(&self, i: usize) -> bool {
        self.cx.constraints().is_some_and(|given| i < given.limits().len() && !given.is_linear(i))
    }

    pub fn is_curved(&self) -> bool {
        (0..self.own_rows()).any(|i| self.is_row_curved(i))
    }

    /// The point within the bounds nearest to `x`; none if a value is not finite there. If it
    /// `is_for_slopes`, the gradient may come with it.
    pub fn at(&self, x: Vector, is_for_slopes: bool) -> Result<Option<Point>> {
        if !simd::all_finite(x.as_slice()) {
            return Ok(None);
        }
        let (cx, x) = (self.cx, self.bounds().map(|bounds| bounds.project(&x)).unwrap_or(x));
        let (mut gradient, mut lifted) = (None, Vec::new());
        let sources = if let Some(composite) = &self.composite {
            let Sample { z, values } = composite.sample(cx, &x)?;
            // A kink in a branch that is not taken may have no value.
            lifted.extend(z[x.len()..].iter().map(|t| if t.is_finite() { *t } else { 0.0 }));
            values
        } else {
            let (f, rows) = match self.form {
                Form::Optimality if is_for_slopes => {
                    let (f, known) = cx.value_and_gradient(&x)?;
                    gradient = known.map(Arc::new);
                    (f, cx.constraint_values(&x)?)
                }
                Form::Optimality => (cx.value(&x)?, cx.constraint_values(&x)?),
                Form::Equations => (0.0, cx.residuals(&x)?),
                Form::Feasibility | Form::Violation => (0.0, cx.constraint_values(&x)?),
            };
            [&[f], rows.as_slice()].concat()
        };
        let f = if self.form == Form::Optimality { sources[0] } else { 0.0 };
        let mut point = Point { x, lifted, f, sources, gradient };
        if self.form == Form::Violation {
            let kept = |row: &Row| Some(row.excess(point.sources[row.source]) / row.link?.1.abs());
            point.f = self.binding_rows().filter_map(|(_, row)| kept(row)).fold(f64::MIN, f64::max);
            point.lifted.push(point.f);
        }
        let is_finite = self.binding_rows().all(|(_, row)| point.sources[row.source].is_finite());
        Ok((is_finite && point.f.is_finite()).then_some(point))
    }

    /// F′ at `z`. Without kinks its first row is left empty, and the gradient of f comes apart.
    fn slopes(&self, z: &[f64], known: Option<&Arc<Vector>>) -> Result<(Arc<Vector>, SparseRows)> {
        let (cx, x) = (self.cx, || Vector::from_column_slice(&z[..self.sizes.len()]));
        let mut gradient = Vector::zeros(0);
        let rows = match &self.composite {
            Some(composite) => {
                let rows = composite.jacobian(cx, &z[..composite.size + composite.kinks.len()])?;
                gradient = zeros(rows.width);
                rows.row(0).for_each(|(j, slope)| gradient[j] += slope);
                rows
            }
            None if self.form == Form::Equations => {
                let (dense, mut rows) = (cx.jacobian(&x())?, RowsBuilder::default());
                dense.row_iter().for_each(|row| rows.push(row.iter().copied().enumerate()));
                rows.finish(z.len())
            }
            None => cx.constraint_jacobian(&x())?,
        };
        let gradient = match (self.form, known) {
            (Form::Optimality, _) if self.composite.is_some() => Arc::new(gradient),
            (Form::Optimality, Some(known)) => known.clone(),
            (Form::Optimality, None) => Arc::new(cx.gradient(&x())?),
            _ => Arc::new(Vector::from_fn(z.len(), |j, _| {
                f64::from(j >= self.sizes.len() + self.kinks())
            })),
        };
        Ok((gradient, rows))
    }

    /// None if a slope is not finite, here or just beside.
    pub fn linearise(&self, point: Point) -> Result<Option<Linearised>> {
        let floor = |x: f64, size: f64| x.abs().max(HALF_DIGITS * size);
        let reach =
            Vector::from_vec(simd::zipped(point.x.as_slice(), self.sizes.as_slice(), floor));
        if self.is_unconstrained() && self.form == Form::Optimality {
            let gradient = point
                .gradient
                .clone()
                .map_or_else(|| self.cx.gradient(&point.x).map(Arc::new), Ok)?;
            let (values, jacobian) = (Vector::zeros(0), Arc::new(SparseRows::empty(reach.len())));
            let (sizes, tolerances) = (self.sizes.clone(), values.clone());
            let is_finite = simd::all_finite(gradient.as_slice());
            return Ok(is_finite.then_some(Linearised {
                point,
                gradient,
                values,
                jacobian,
                sizes,
                reach,
                tolerances,
                beside: None,
            }));
        }
        let (mut z, n, shift) = (point.z(), point.x.len(), usize::from(self.composite.is_none()));
        let (mut gradient, mut slopes) = self.slopes(&z, point.gradient.as_ref())?;
        let is_finite = |gradient: &Vector, slopes: &SparseRows| {
            let has_slopes =
                |row: &Row| slopes.row(row.source - shift).all(|(_, slope)| slope.is_finite());
            simd::all_finite(gradient.as_slice()) && self.rows.iter().all(has_slopes)
        };
        let is_beside = !is_finite(&gradient, &slopes);
        if is_beside {
            // √x has no slope at 0, but a very steep one in the last digit beside it.
            for (j, entry) in z.iter_mut().enumerate() {
                let [lower, upper] = if j < n { self.ends(j) } else { [0.0, f64::INFINITY] };
                let inward = if *entry == upper {
                    -1.0
                } else {
                    f64::from(*entry == lower || *entry == 0.0)
                };
                *entry += inward * EPSILON * reach.get(j).copied().unwrap_or(reach.amax());
            }
            (gradient, slopes) = self.slopes(&z, None)?;
            if !is_finite(&gradient, &slopes) {
                return Ok(None);
            }
        }
        let mut errors = match &self.composite {
            Some(composite) => {
                let z = point.z()[..n + self.kinks()].to_vec();
                composite.errors(self.cx, &Sample { z, values: point.sources.clone() })?
            }
            None if self.form == Form::Equations => self.cx.rounding(&point.x)?.errors.data.into(),
            None => self.cx.constraint_errors(&point.x)?.data.into(),
        };
        errors.splice(0..0, std::iter::repeat_n(0.0, shift));
        let moved = |source: usize, by: &Vector| {
            let terms = slopes.row(source - shift).map(|(j, slope)| slope.abs() * by[j]);
            terms.filter(|term| term.is_finite()).sum::<f64>()
        };
        let mut sizes = Vector::clone(&self.sizes).resize_vertically(z.len(), 1.0);
        for (k, kink) in self.kinks_inside_out() {
            let size = kink
                .rows
                .clone()
                .map(|source| moved(source, &sizes))
                .fold(z[n + k].abs(), f64::max);
            sizes[n + k] = if size.is_normal() { size } else { 1.0 };
        }
        let values =
            Vector::from_iterator(self.rows.len(), self.rows.iter().map(|row| point.value(row)));
        let (_, mut tolerances) = self.tolerances(&point, point.x.abs(), &errors, &moved);
        let (reach, lenient) = self.tolerances(&point, reach, &errors, &moved);
        // A variable that tends to 0 excuses only the rows that are met at its limit.
        let miss = |i: usize, value: f64| self.rows[i].excess(value).abs();
        let doubtful: Vec<usize> = (0..values.len())
            .filter(|&i| tolerances[i] < miss(i, values[i]) && miss(i, values[i]) <= lenient[i])
            .collect();
        let rows_alone = || Self {
            form: if self.form == Form::Optimality { Form::Feasibility } else { self.form },
            ..self.clone()
        };
        if !doubtful.is_empty()
            && let Some(limit) = rows_alone().at(self.zeroed(&point.x, HALF_DIGITS), false)?
        {
            for i in doubtful {
                if miss(i, limit.value(&self.rows[i])) <= tolerances[i] {
                    tolerances[i] = lenient[i];
                }
            }
        }
        let mut jacobian = RowsBuilder::default();
        self.rows
            .iter()
            .for_each(|row| jacobian.push(slopes.row(row.source - shift).chain(row.link)));
        let (jacobian, sizes) = (Arc::new(jacobian.finish(z.len())), Arc::new(sizes));
        Ok(Some(Linearised {
            point,
            gradient,
            values,
            jacobian,
            sizes,
            reach,
            tolerances,
            beside: is_beside.then_some(z),
        }))
    }

    fn kinks_inside_out(&self) -> impl Iterator<Item = (usize, &Kink)> {
        self.composite.iter().flat_map(|own| own.inside_out.iter().map(|k| (*k, &own.kinks[*k])))
    }

    /// The reach of z and the tolerance of each row, from the `reach` of x, the `errors` of F, and
    /// how far each entry of F is `moved` by given moves of z.
    fn tolerances(
        &self,
        point: &Point,
        reach: Vector,
        errors: &[f64],
        moved: &dyn Fn(usize, &Vector) -> f64,
    ) -> (Vector, Vector) {
        let (n, mut reach) = (point.x.len(), reach.resize_vertically(self.order(), 0.0));
        let error =
            |source: usize, reach: &Vector| moved(source, reach).max(errors[source] / EPSILON);
        // A kink is as uncertain as the pieces that give its value, and τ as the rows that give it.
        for (k, kink) in self.kinks_inside_out() {
            let counts = |source: &usize| {
                kink.kind == KinkKind::Norm || point.sources[*source] == point.lifted[k]
            };
            reach[n + k] = kink
                .rows
                .clone()
                .filter(counts)
                .map(|source| error(source, &reach))
                .fold(0.0, f64::max);
        }
        for (row, (j, factor)) in self.binding_rows().filter_map(|(_, row)| Some((row, row.link?)))
        {
            reach[j] = reach[j].max(error(row.source, &reach) / factor.abs());
        }
        let tolerance = |row: &Row| {
            MARGIN
                * EPSILON
                * (error(row.source, &reach)
                    + row.link.map_or(0.0, |(j, factor)| factor.abs() * reach[j]))
        };
        let tolerances = Vector::from_iterator(self.rows.len(), self.rows.iter().map(tolerance));
        (reach, tolerances)
    }

    /// Whether x is larger by orders of magnitude than anything in the start or in the limits.
    pub fn has_run_off(&self, x: &Vector) -> bool {
        let ends = (0..x.len())
            .flat_map(|j| self.ends(j))
            .chain(self.rows.iter().flat_map(|row| [row.lower, row.upper]));
        let known = ends
            .filter(|end| end.is_finite())
            .fold(self.start.amax(), |most, end| most.max(end.abs()));
        known > 0.0 && x.amax() > MARGIN * known
    }

    /// `x`, with 0 for each variable that is within this `fraction` of its size.
    pub fn zeroed(&self, x: &Vector, fraction: f64) -> Vector {
        simd::zipped(x.as_slice(), self.sizes.as_slice(), |x, size| {
            if x.abs() <= fraction * size { 0.0 } else { x }
        })
        .into()
    }

    pub fn linearised_at(&self, x: Vector) -> Result<Option<Linearised>> {
        self.at(x, true)?.map_or(Ok(None), |point| self.linearise(point))
    }

    /// Whether every row that is not a kink's is met, to so many `times` its tolerance.
    pub fn is_feasible(&self, at: &Linearised, times: f64) -> bool {
        self.binding_rows().all(|(i, row)| row.excess(at.values[i]) <= times * at.tolerances[i])
    }

    /// The weight of each entry of F in the Lagrangian f − yᵀc.
    pub fn weights(&self, at: &Linearised, y: &Vector) -> Vec<f64> {
        let mut weights = vec![0.0; at.point.sources.len()];
        weights[0] = f64::from(self.form == Form::Optimality);
        self.rows.iter().zip(y).for_each(|(row, y)| weights[row.source] -= y);
        weights
    }

    /// The running bounds on the error of the gradients of f and of yᵀc.
    pub fn gradient_errors(&self, at: &Linearised, y: &Vector) -> Result<[Vector; 2]> {
        let (cx, order) = (self.cx, at.reach.len());
        if self.composite.is_none() && self.rows.is_empty() && at.beside.is_none() {
            return Ok([cx.gradient_errors(&at.point.x, &at.reach)?, Vector::zeros(0)]);
        }
        let (z, mut weights, inner) =
            (at.z(), self.weights(at, y), self.sizes.len() + self.kinks());
        let (z, reach) = (&z[..inner], &at.reach.as_slice()[..inner]);
        let [own, of_rows] = if let Some(composite) = &self.composite {
            let mut rest = vec![0.0; weights.len()];
            let first = composite.constraints.start;
            rest[first..].swap_with_slice(&mut weights[first..]);
            [
                composite.gradient_errors(cx, z, reach, &weights)?,
                composite.gradient_errors(cx, z, reach, &rest)?,
            ]
        } else {
            let [x, reach, weights] = [z, reach, &weights[1..]].map(Vector::from_column_slice);
            let own = if self.form == Form::Optimality {
                cx.gradient_errors(&x, &reach)?
            } else {
                zeros(inner)
            };
            let of_rows =
                self.is_curved().then(|| cx.constraint_gradient_errors(&x, &reach, &weights));
            [own, of_rows.transpose()?.flatten().unwrap_or_else(|| zeros(inner))]
        };
        Ok([own, of_rows].map(|errors| errors.resize_vertically(order, 0.0)))
    }

    /// A bound on the rounding error of the objective.
    pub fn noise(&self, at: &Linearised) -> Result<f64> {
        let of_lifted =
            (at.point.x.len()..at.reach.len()).map(|j| at.gradient[j].abs() * at.reach[j]);
        let of_lifted = EPSILON * (at.point.f.abs() + of_lifted.sum::<f64>());
        Ok(match self.form {
            Form::Optimality => self.cx.rounding_of_f(&at.point.x)?.max(of_lifted),
            _ => of_lifted,
        })
    }

    /// The terms of the Lagrangian's Hessian; none if it is not finite.
    pub fn hessian(&self, at: &Linearised, y: &Vector) -> Result<Option<Vec<(f64, Block)>>> {
        let (cx, z, weights) = (self.cx, at.z(), self.weights(at, y));
        let (inner, mut blocks) = (self.sizes.len() + self.kinks(), Vec::<Block>::new());
        if let Some(composite) = &self.composite {
            blocks.push(Block::Operator(Arc::new(composite.hessian(cx, &z[..inner], &weights)?)));
        } else {
            let mut x = Vector::from_column_slice(&z[..inner]);
            if self.form == Form::Optimality {
                let is_dense =
                    cx.objective.has_dense_hessian() || cx.is_small() && self.is_unconstrained();
                let mut own = cx.hessian(&x, is_dense)?;
                if own.is_none()
                    && let Some(bounds) = self.bounds()
                {
                    // x^1.5 has a slope on its bound, but no curvature.
                    x = bounds.inside(&x, |j| EPSILON * at.reach[j]);
                    own = cx.hessian(&x, is_dense)?;
                }
                let Some(own) = own else { return Ok(None) };
                blocks.push(own.into());
            }
            if self.is_curved() {
                let of_rows = cx.constraint_hessian(
                    &x,
                    &Vector::from_column_slice(&weights[1..]),
                    cx.is_tiny(),
                )?;
                if !of_rows.is_finite() {
                    return Ok(None);
                }
                blocks.push(of_rows.into());
            }
        }
        let widened = |block: Block| if inner < z.len() { block.padded(z.len()) } else { block };
        Ok(Some(blocks.into_iter().map(|block| (1.0, widened(block))).collect()))
    }
}
