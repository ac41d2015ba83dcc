//! Lowers each kink to a new variable, and its pieces to new results. Loops stay loops.

use rustc_hash::FxHashMap;

use super::kinks::{Family, Kink, KinkKind};
use super::stages::{Lowering, Needs};
use crate::eval::index::map::Map;
use crate::eval::index::space::Space;
use crate::formula;
use crate::formula::{Id, Node, Terms};
use crate::support::error::{Result, fail};
use crate::support::limits;

/// A term, the space that it runs over, and the row of the kinks' own space that each row is for.
struct Strand {
    term: Id,
    /// None for the kinks' own.
    space: Option<Space>,
    owner: Map,
}

impl Lowering<'_> {
    pub fn lifts(&self, node: Node) -> bool {
        self.kink_table.is_some() && self.graph.is_piecewise(node)
    }

    /// Lifts the kinks among `nodes`, and tells which variable each has at each row.
    pub fn lift(
        &mut self,
        space: &Space,
        nodes: &[Id],
        needs: &Needs,
    ) -> Result<FxHashMap<Id, (Map, KinkKind)>> {
        let mut lifted = FxHashMap::default();
        // The pieces share two stages: one for all rows, and one for each.
        let (mut shared, mut own) = (Vec::new(), Vec::new());
        for &id in nodes {
            let Some(kink_table) = &self.kink_table else { break };
            if let Some(known) = kink_table.invariants.get(&id) {
                lifted.insert(id, known.clone());
            } else if let Some(kink) = self.graph.kink(id) {
                let variable = match self.graph.varies_by_row(id) {
                    true => self.enter(space, id, kink, needs.get(&id).copied(), &mut own)?,
                    false => self.enter(&Space::SINGLE, id, kink, None, &mut shared)?,
                };
                lifted.insert(id, variable);
            }
        }
        self.accumulate(&Space::SINGLE, 0, shared)?;
        self.accumulate(space, 0, own)?;
        Ok(lifted)
    }

    /// Records a kink at each row of `space`. Pieces in no loop of their own are left in `terms`.
    fn enter(
        &mut self,
        space: &Space,
        id: Id,
        kink: formula::Kink,
        need: Option<Id>,
        terms: &mut Vec<(Id, Map)>,
    ) -> Result<(Map, KinkKind)> {
        let single = |term| Terms { loops: Vec::new(), term };
        let written = |parts: &[Terms]| {
            let pieces = parts.iter().map(|part| part.loops.is_empty().then_some(part.term));
            pieces.collect::<Option<Vec<_>>>().unwrap_or_default()
        };
        let (kind, pieces, parts): (_, _, Vec<Terms>) = match kink {
            formula::Kink::Largest(parts) => (KinkKind::Largest, written(&parts), parts),
            formula::Kink::Least(mut parts) => {
                let pieces = written(&parts);
                parts.iter_mut().for_each(|part| part.term = self.graph.neg(part.term));
                (KinkKind::Least, pieces, parts)
            }
            // As a power, the root is not taken for a kink again.
            formula::Kink::Norm { radicand, components } => {
                let whole = single(self.graph.power(radicand, 0.5));
                (KinkKind::Norm, Vec::new(), std::iter::once(whole).chain(components).collect())
            }
        };
        let strands: Vec<Strand> =
            parts.into_iter().map(|part| self.strand(space, part, need)).collect::<Result<_>>()?;
        let rows_of = |strand: &Strand| strand.space.as_ref().unwrap_or(space).rows;
        let mut counts = vec![0; space.rows];
        for strand in &strands {
            (0..rows_of(strand)).for_each(|row| counts[strand.owner.at(row)] += 1);
        }
        if counts.contains(&0) {
            fail!("a maximum or a minimum has no terms");
        }
        let family = Family { expression: Some(id), pieces, space: space.clone(), kinks: 0..0 };
        let (variable, mut next) = self.record(family, kind, &counts)?;
        if let Some(kink_table) = self.kink_table.as_mut().filter(|_| !self.graph.varies_by_row(id))
        {
            kink_table.invariants.insert(id, (variable.clone(), kind));
        }
        for strand in strands {
            let place = |row| {
                let next = &mut next[strand.owner.at(row)];
                std::mem::replace(next, *next + 1) as u32
            };
            let term = (strand.term, Map::listed((0..rows_of(&strand)).map(place).collect()));
            match &strand.space {
                Some(inner) => self.accumulate(inner, 0, vec![term])?,
                None => terms.push(term),
            }
        }
        Ok((variable, kind))
    }

    fn strand(&mut self, space: &Space, part: Terms, need: Option<Id>) -> Result<Strand> {
        let term = need.map_or(part.term, |need| self.graph.only_if(need, part.term));
        let mut strand = Strand { term, space: None, owner: Map::IDENTITY };
        for (depth, l) in part.loops.into_iter().enumerate() {
            let outer = strand.space.as_ref().unwrap_or(space);
            if outer.rows == 0 {
                break;
            }
            let inner = self.nest(outer, l, need.filter(|_| depth == 0))?;
            strand.owner = strand.owner.through(&inner.parent, inner.space.rows);
            strand.space = Some(inner.space);
        }
        Ok(strand)
    }

    /// Makes room for kinks with these `counts` of rows. Gives their variables and first rows.
    pub fn record(
        &mut self,
        family: Family,
        kind: KinkKind,
        counts: &[usize],
    ) -> Result<(Map, Vec<usize>)> {
        let (kink_table, size) =
            (self.kink_table.get_or_insert_default(), &mut self.chain.sizes[0]);
        let rows = *size + counts.iter().sum::<usize>();
        limits::check(rows as f64, limits::PIECES, "pieces of kinks")?;
        limits::check(
            kink_table.families.len() as f64,
            limits::WRITTEN_KINKS,
            "kinks outside sums",
        )?;
        let first = kink_table.kinks.len();
        for count in counts {
            kink_table.kinks.push(Kink { kind, rows: *size..*size + count });
            *size += count;
        }
        kink_table.families.push(Family { kinks: first..kink_table.kinks.len(), ..family });
        let variable = Map::Affine { first: self.n + first, stride: isize::from(counts.len() > 1) };
        Ok((variable, kink_table.kinks[first..].iter().map(|kink| kink.rows.start).collect()))
    }
}
