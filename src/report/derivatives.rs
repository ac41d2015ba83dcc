//! A user's derivatives against the true ones, as functions.

use super::{Block, Field, Report, Table, record};
use crate::formula::{Formula, Notation};
use crate::global::{Likeness, difference, likeness};
use crate::support::cancel::Cancel;
use crate::support::error::{Result, fail};

/// `given` has the entries of a gradient and of a Hessian.
pub fn check(f: &Formula, given: [Option<&Formula>; 2], cancel: &Cancel) -> Result<Report> {
    let (mut wrong, mut doubtful) = (Vec::new(), Vec::new());
    for (is_hessian, own) in
        [false, true].into_iter().zip(given).filter_map(|(kind, own)| Some((kind, own?)))
    {
        let (what, truth) = (
            if is_hessian { "your Hessian" } else { "your gradient" },
            f.derivative_entries(is_hessian, cancel)?,
        );
        let (own, count) =
            (own.in_variables_of(f).map_err(|error| error.within(what))?, truth.roots.len());
        if own.roots.len() != count {
            fail!("{what} has {} entries, and the true one {count}", own.roots.len());
        }
        for place in 0..count {
            let [yours, right] =
                [&own, &truth].map(|list| list.copied(&list.roots[place..=place], |node| node));
            let (i, j) = (place / count.isqrt(), place % count.isqrt());
            let (entry, by) = match is_hessian {
                true => {
                    (format!("hess[{i}][{j}]"), format!("{}, {}", f.variable(i), f.variable(j)))
                }
                false => (format!("grad[{place}]"), f.variable(place)),
            };
            match likeness(&right, &yours, cancel)? {
                Likeness::Same | Likeness::Narrower => {}
                Likeness::Unknown { .. } => doubtful.push(entry),
                Likeness::Different => {
                    let gap = difference(&right, &yours)?;
                    let [yours, right, missing] =
                        [yours, right, gap.clone().simplified(&gap.roots, cancel)?]
                            .map(|own| own.print(Notation::Text));
                    wrong.push(record! { "entry": entry, "by": by, "yours": yours, "true": right, "missing": missing });
                }
            }
        }
    }
    let mut blocks = match wrong.is_empty() {
        true if doubtful.is_empty() => {
            vec![Block::Text("Your derivatives are the true ones.".into())]
        }
        true => Vec::new(),
        false => vec![Block::Warning(
            "These entries are wrong. Each is right once what is missing is added.".into(),
        )],
    };
    let lines = |row: &Field| Block::Facts(row.clone().into_entries());
    blocks.extend(wrong.iter().take(20).map(lines));
    if !doubtful.is_empty() {
        blocks.push(Block::Text(format!("These agree with the true ones at every point that was tried, but are not shown to be the same: {}.", doubtful.join(", "))));
    }
    let fields = record! { "ok": wrong.is_empty(), "wrong": Table::of_records(wrong).records(), "undecided": doubtful };
    Ok(Report { blocks, fields })
}
