//! The order of minimum degree.

use super::pattern::Pattern;

/// A leaf has at most so many neighbours, and each of them at least so many.
const LEAF: u32 = 4;
const HUB: u32 = 32;

/// Leaves between hubs, such as the flows of a network, go first. Minimum degree would choose them
/// too, but would pass through the hubs' long lists for each.
pub fn by_degree(pattern: &Pattern) -> Option<Vec<u32>> {
    let (n, mut degrees) = (pattern.order(), vec![0; pattern.order()]);
    pattern.each_coupling(|i, j, _| (degrees[i], degrees[j]) = (degrees[i] + 1, degrees[j] + 1));
    let mut is_leaf = Vec::from_iter(degrees.iter().map(|degree| *degree <= LEAF));
    pattern.each_coupling(|i, j, _| {
        is_leaf[i] &= degrees[j] >= HUB;
        is_leaf[j] &= degrees[i] >= HUB;
    });
    let (mut order, others): (Vec<u32>, Vec<u32>) =
        (0..n as u32).partition(|j| is_leaf[*j as usize]);
    if 2 * order.len() < n || others.is_empty() {
        return approximate(pattern);
    }
    let mut numbers = vec![0; n];
    for list in [&order, &others] {
        (0..).zip(list).for_each(|(number, j)| numbers[*j as usize] = number);
    }
    // Eliminating a leaf joins its neighbours.
    let (mut places, mut neighbours) =
        (Vec::new(), vec![smallvec::SmallVec::<[u32; 4]>::new(); order.len()]);
    pattern.each_coupling(|i, j, _| {
        let (leaf, hub) = if is_leaf[i] { (i, numbers[j]) } else { (j, numbers[i]) };
        if !is_leaf[leaf] {
            return places.push((numbers[j], numbers[i]));
        }
        let known = &mut neighbours[numbers[leaf] as usize];
        places.extend(known.iter().map(|other| (hub.max(*other), hub.min(*other))));
        known.push(hub);
    });
    let rest = approximate(&Pattern::new(&places, others.len()))?;
    order.extend(rest.into_iter().map(|number| others[number as usize]));
    Some(order)
}

fn approximate(pattern: &Pattern) -> Option<Vec<u32>> {
    let found = amd::order(
        pattern.order() as u32,
        &pattern.starts,
        &pattern.rows,
        &amd::Control::default(),
    );
    found.ok().map(|(order, ..)| order)
}
