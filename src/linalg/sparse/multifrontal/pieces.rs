//! The pieces of a tree of fronts that threads can share. They depend on the tree alone.

use std::ops::Range;

use super::node::{NONE, Node};

/// The shares of the whole effort that are tried as the size of a piece.
const SIZES: [f64; 4] = [0.6, 0.3, 0.15, 0.06];
/// Sharing must save this much effort, and a piece must have this share of that.
const WORTHWHILE: f64 = 1e7;
const LEAST_PIECE: f64 = 0.05;
/// The efforts of moving one entry of a front, and of having a front at all, in multiplications.
const MOVING: f64 = 16.0;
const OPENING: f64 = 2000.0;

/// Whole subtrees, which need nothing from any other node.
pub struct Piece {
    pub nodes: Range<usize>,
    /// The unknowns that it is planned to eliminate, then the others that it updates.
    pub members: Vec<u32>,
    pub own: usize,
}

/// Runs of subtrees with at most this `most` effort, and the effort of each.
fn gathered(nodes: &[Node], efforts: &[f64], most: f64) -> Vec<(Range<usize>, f64)> {
    let (mut runs, mut first) = (Vec::<(Range<usize>, f64)>::new(), 0);
    for (k, (node, effort)) in nodes.iter().zip(efforts).enumerate() {
        if efforts.get(node.parent as usize).is_some_and(|above| *above <= most) {
            continue;
        }
        match runs.last_mut() {
            _ if *effort > most => {}
            Some((run, sum)) if run.end == first && *sum + effort <= most => {
                (run.end, *sum) = (k + 1, *sum + effort)
            }
            _ => runs.push((first..k + 1, *effort)),
        }
        first = k + 1;
    }
    runs.retain(|(_, effort)| *effort >= LEAST_PIECE * WORTHWHILE);
    runs
}

/// Renumbers the `unknowns` of each piece as its members. `numbers` is room for one for each unknown.
pub fn cut(nodes: &[Node], unknowns: &mut [u32], mut numbers: Vec<u32>) -> Vec<Piece> {
    let effort = |node: &Node| node.work() + MOVING * f64::from(node.size).powi(2) + OPENING;
    let mut efforts: Vec<f64> = nodes.iter().map(effort).collect();
    let total: f64 = efforts.iter().sum();
    if total < 2.0 * WORTHWHILE {
        return Vec::new();
    }
    for (k, node) in nodes.iter().enumerate().filter(|(_, node)| node.parent != NONE) {
        efforts[node.parent as usize] += efforts[k];
    }
    // Two threads halve what is shared, but for the wait for the last piece.
    let saved = |runs: &[(Range<usize>, f64)]| {
        let efforts = runs.iter().map(|(_, effort)| *effort);
        let (sum, largest) = (efforts.clone().sum::<f64>(), efforts.fold(0.0, f64::max));
        (0.5 * sum - 0.25 * largest).min(sum - largest)
    };
    let choices = SIZES.iter().map(|share| gathered(nodes, &efforts, share * total));
    let best = choices
        .max_by(|a, b| saved(a).total_cmp(&saved(b)))
        .filter(|runs| saved(runs) >= WORTHWHILE);
    numbers.fill(NONE);
    let piece = |(run, _): (Range<usize>, f64)| {
        let nodes = &nodes[run.clone()];
        let own_of = |node: &Node| &unknowns[node.unknowns()][..node.own as usize];
        let mut members: Vec<u32> = nodes.iter().flat_map(own_of).copied().collect();
        (0..).zip(&members).for_each(|(number, unknown)| numbers[*unknown as usize] = number);
        let own = members.len();
        for unknown in
            &mut unknowns[nodes[0].unknowns().start..nodes[nodes.len() - 1].unknowns().end]
        {
            let number = &mut numbers[*unknown as usize];
            if *number == NONE {
                *number = members.len() as u32;
                members.push(*unknown);
            }
            *unknown = *number;
        }
        members[own..].iter().for_each(|unknown| numbers[*unknown as usize] = NONE);
        Piece { nodes: run, members, own }
    };
    best.into_iter().flatten().map(piece).collect()
}
