//! The rows that one relation stands for: their ends, their kinds and their places.

use super::index::map::Map;
use super::index::space::{Series, Space};
use super::kernel::Weighting;
use super::lower::stages::Lowering;
use crate::formula::{Graph, Id, Node, Relation, Sense, Structure};
use crate::support::error::Result;
use crate::support::limits;

/// `lower ≤ term ≤ upper`, where the ends do not depend on the variables.
#[derive(Clone, Copy)]
pub struct Inequality {
    pub term: Id,
    lower: Option<Id>,
    upper: Option<Id>,
    /// The change of an end for each unit by which the written right side is raised.
    pub orientation: f64,
}

impl Inequality {
    /// One for a relation, or two for a range that has a variable in an end.
    pub fn of(graph: &mut Graph, sense: Sense, sides: &[Id]) -> Vec<Self> {
        match *sides {
            [left, right] => vec![Self::between(graph, left, sense, right)],
            [first, middle, last] => {
                // Multipliers go by a range's ends, so each end is a right side.
                let first_row = Self::between(graph, middle, sense.reversed(), first);
                let last_row = Self::between(graph, middle, sense, last);
                if graph.is_active(first) || graph.is_active(last) {
                    return vec![first_row, last_row];
                }
                let (lower, upper) =
                    (first_row.lower.or(last_row.lower), first_row.upper.or(last_row.upper));
                vec![Self { lower, upper, ..first_row }]
            }
            _ => Vec::new(),
        }
    }

    fn between(graph: &mut Graph, left: Id, sense: Sense, right: Id) -> Self {
        let (term, sense, end, orientation) = match (graph.is_active(left), graph.is_active(right))
        {
            (_, false) => (left, sense, right, 1.0),
            (false, true) => (right, sense.reversed(), left, -1.0),
            (true, true) => (graph.sub(left, right), sense, graph.number(0.0), 1.0),
        };
        let end_unless = |open: Sense| (sense != open).then_some(end);
        Self {
            term,
            lower: end_unless(Sense::AtMost),
            upper: end_unless(Sense::AtLeast),
            orientation,
        }
    }
}

/// One row of each constraint of a family.
pub struct Part {
    pub inequality: Inequality,
    pub structure: Structure,
    pub is_bound: bool,
    /// For each constraint, the variable that is bounded, or else the place among the general rows.
    pub places: Map,
}

/// The constraints of one relation: one for each row of `space`, with its parts side by side.
pub struct Family {
    pub relation: usize,
    pub first_written: usize,
    pub first_row: usize,
    pub space: Space,
    pub parts: Vec<Part>,
}

impl Family {
    /// The (index, value) of each loop at one constraint, outermost first.
    pub fn indices(&self, member: usize) -> Vec<(u32, f64)> {
        let value = |(leaf, series): &(Node, Series)| match leaf {
            Node::Index(index) => Some((*index, series.at(member))),
            _ => None,
        };
        self.space.known.iter().rev().filter_map(value).collect()
    }
}

/// Families, and what they have for each row.
#[derive(Default)]
pub struct Layout {
    /// None is empty.
    pub families: Vec<Family>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The rows that are not bounds, in order.
    pub general: Vec<usize>,
    pub written_count: usize,
}

impl Layout {
    /// `graph` is numeric, and `roots` are those that `relations` refer to.
    pub fn new(graph: &mut Graph, roots: &[Id], relations: &[Relation], n: usize) -> Result<Self> {
        let inequalities: Vec<Vec<Inequality>> = (relations.iter())
            .map(|relation| Inequality::of(graph, relation.sense, relation.sides(roots)))
            .collect();
        let terms: Vec<Id> = inequalities.iter().flatten().map(|row| row.term).collect();
        let mut structures = graph.structures(&terms).into_iter();
        let mut lowering = Lowering::new(graph, n, (Weighting::Adjoint, Weighting::Adjoint));
        let mut layout = Self::default();
        for (number, (relation, inequalities)) in relations.iter().zip(inequalities).enumerate() {
            let parts: Vec<_> = inequalities.into_iter().zip(&mut structures).collect();
            let mut space = Space::SINGLE;
            for (index, bounds) in relation.loops(roots) {
                if space.rows > 0 {
                    let (from, counts) = lowering.counts(&space, index, bounds, None)?;
                    layout.check_room(
                        counts.iter().map(|count| *count as f64).sum::<f64>() * parts.len() as f64,
                    )?;
                    space = space.nest(index, &from, counts).space;
                }
            }
            if space.rows > 0 {
                layout.add(&mut lowering, number, space, parts)?;
            }
        }
        Ok(layout)
    }

    fn check_room(&self, rows: f64) -> Result<()> {
        limits::check(self.lower.len() as f64 + rows, limits::CONSTRAINTS, "constraints")
    }

    fn add(
        &mut self,
        lowering: &mut Lowering,
        relation: usize,
        space: Space,
        rows: Vec<(Inequality, Structure)>,
    ) -> Result<()> {
        let is_bare = |row: &Inequality| lowering.graph.node(row.term).is_variable();
        let bounds: Vec<bool> = rows.iter().map(|(row, _)| is_bare(row)).collect();
        let stride = bounds.iter().filter(|is_bound| !**is_bound).count() as isize;
        let general = self.general.len() + space.rows * stride as usize;
        limits::check(general as f64, limits::GENERAL_ROWS, "constraints besides bounds")?;
        let (mut parts, mut ends, mut next) = (Vec::new(), Vec::new(), self.general.len());
        for ((inequality, structure), is_bound) in rows.into_iter().zip(bounds) {
            let places = if is_bound {
                lowering.places(&space, inequality.term, None)?
            } else {
                next += 1;
                Map::Affine { first: next - 1, stride }
            };
            let mut end = |id: Option<Id>, open: f64| {
                id.map_or(Ok(Series::constant(open)), |id| lowering.computed(&space, id))
            };
            ends.push((
                end(inequality.lower, f64::NEG_INFINITY)?,
                end(inequality.upper, f64::INFINITY)?,
            ));
            parts.push(Part { inequality, structure, is_bound, places });
        }
        let (first_row, first_written) = (self.lower.len(), self.written_count);
        for member in 0..space.rows {
            for (part, (lower, upper)) in parts.iter().zip(&ends) {
                self.general.extend((!part.is_bound).then_some(self.lower.len()));
                self.lower.push(lower.at(member));
                self.upper.push(upper.at(member));
            }
        }
        self.written_count += space.rows;
        self.families.push(Family { relation, first_written, first_row, space, parts });
        Ok(())
    }

    /// The family of `row`, which of its constraints that is, and which part of it.
    pub fn locate(&self, row: usize) -> (&Family, usize, &Part) {
        let family = &self.families[self.families.partition_point(|f| f.first_row <= row) - 1];
        let (offset, width) = (row - family.first_row, family.parts.len());
        (family, offset / width, &family.parts[offset % width])
    }

    /// The family of a written constraint, and which of its constraints that is.
    pub fn locate_written(&self, written: usize) -> (&Family, usize) {
        let family =
            &self.families[self.families.partition_point(|f| f.first_written <= written) - 1];
        (family, written - family.first_written)
    }
}
