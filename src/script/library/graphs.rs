//! `plot` of a formula, a problem or a closure.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use rhai::{Dynamic, FnPtr, Map};

use crate::bench::Problem;
use crate::linalg::Vector;
use crate::problem::{Context, Counts, Objective};
use crate::report::figure::{self, Figure};
use crate::script::runtime::caller::Caller;
use crate::script::values::arguments;
use crate::script::values::arguments::Call;
use crate::script::values::posing::subject_to;
use crate::support::error::{Error, Result, fail};

pub fn range(value: &Dynamic) -> Result<[f64; 2]> {
    match *arguments::vector(value)?.as_slice() {
        [low, high] if low < high && (high - low).is_normal() => Ok([low, high]),
        _ => fail!("expected a range such as [-2, 2]"),
    }
}

/// A closure to draw. Where it fails, as at a pole, it has no value.
struct Drawable {
    caller: Caller,
    closure: FnPtr,
    parameters: Vec<String>,
    n: usize,
    /// Whether it takes a number for each variable, and not one vector.
    takes_numbers: bool,
    /// Calls that gave a number, and calls that failed.
    counts: [AtomicUsize; 2],
    first_error: OnceLock<Error>,
}

impl Drawable {
    /// The way to call `closure` that most often gives a number within `ranges`. If it takes a
    /// vector, that has one of these `sizes`.
    fn new(call: &Call, closure: FnPtr, sizes: &[usize], ranges: [[f64; 2]; 2]) -> Result<Self> {
        let parameters = call.host.shared().program.parameters(&closure);
        let of = |(n, takes_numbers)| Self {
            caller: call.caller(),
            closure: closure.clone(),
            parameters: parameters.clone(),
            n,
            takes_numbers,
            counts: Default::default(),
            first_error: OnceLock::new(),
        };
        let ways = match parameters.len() {
            count @ 2.. => vec![(count, true)],
            _ => sizes
                .iter()
                .flat_map(|n| [(*n, true), (*n, false)])
                .filter(|way| way.0 == 1 || !way.1)
                .collect(),
        };
        let mut ways: Vec<Self> = ways.into_iter().map(of).collect();
        for way in &ways {
            for share in crate::support::number::spaced(0.03, 0.97, 7) {
                let at =
                    |k: usize| ranges[k % 2][0] + share * (ranges[k % 2][1] - ranges[k % 2][0]);
                way.value(&Vector::from_fn(way.n, |k, _| at(k)))?;
            }
        }
        ways.sort_by_key(|way| way.counts[1].load(Ordering::Relaxed));
        Ok(ways.swap_remove(0))
    }

    /// A closure that always failed gives its error, and one that often did, a warning.
    fn review(&self) -> Result<()> {
        let [good, bad] = self.counts.each_ref().map(|count| count.load(Ordering::Relaxed));
        match self.first_error.get() {
            Some(error) if good == 0 => return Err(error.clone()),
            Some(error) if 20 * bad > good => self
                .caller
                .host
                .warn(|| error.clone().hint("the figure has a gap where your function fails")),
            _ => {}
        }
        Ok(())
    }
}

impl Objective for Drawable {
    fn size(&self) -> usize {
        self.n
    }

    fn variable(&self, number: usize) -> String {
        let name = |place: usize| self.parameters.get(place).map_or("x", String::as_str);
        if self.takes_numbers { name(number).into() } else { format!("{}[{number}]", name(0)) }
    }

    fn value(&self, x: &Vector) -> Result<f64> {
        let given = match self.takes_numbers {
            true => x.iter().map(|entry| Dynamic::from(*entry)).collect(),
            false => vec![Dynamic::from(x.clone())],
        };
        let value = self.caller.call("your function", &self.closure, given, arguments::number);
        self.caller.host.cancel.check()?;
        self.counts[usize::from(value.is_err())].fetch_add(1, Ordering::Relaxed);
        Ok(value.map_err(|error| self.first_error.set(error)).unwrap_or(f64::NAN))
    }
}

/// Reads `(f, x_range?, y_range?, point?)`.
pub fn plot(call: &Call, options: &Map) -> Result<Figure> {
    let given = (1..call.count()).take_while(|place| !call.arguments[*place].is_map()).count();
    let at = |place: usize| if place <= given { place } else { call.count() };
    let (across, down) = (call.optional(at(1), range)?, call.optional(at(2), range)?);
    let point = call.optional(at(3), arguments::vector)?;
    let wanted = point.as_ref().map(Vector::len);
    let sizes = wanted.map_or(if down.is_some() { vec![2, 1] } else { vec![1, 2] }, |n| vec![n]);
    let probed = [across, down.or(across)].map(|range| range.unwrap_or([-3.0, 3.0]));
    let closure = call.get::<FnPtr>(0).map(|own| Drawable::new(call, own, &sizes, probed));
    let closure = closure.transpose()?.map(Arc::new);
    let function = call.function(0, false).ok();
    let name = function.as_ref().filter(|own| !own.is_list).map_or("f", |own| own.label());
    let formula = function.as_ref().map(|function| &function.formula);
    let size = (closure.as_ref().map(|closure| closure.n))
        .or(call.get::<Problem>(0).map(|problem| problem.start.len()))
        .or(formula.and_then(|formula| formula.size()));

    let n = wanted.or(size).unwrap_or(sizes[0]).max(1);
    if point.as_ref().map_or(size > Some(2), |point| point.len() < 2) {
        fail!("contours are over the first two variables, with the others held at a point"; "write plot(f, x_range, y_range, point)");
    }
    let objective: Arc<dyn Objective> = match &closure {
        Some(closure) if closure.n == n => closure.clone(),
        Some(closure) => fail!("the closure takes {} numbers, but the point has {n}", closure.n),
        None => call.objective(None, n)?,
    };
    let task = subject_to(call, options)?.on_compiled(objective, formula)?;
    let cx = &Context::new(&task, &call.host.cancel, Counts::default());
    let drawn = match across {
        _ if n == 1 => figure::curve(cx, name, [across, down]),
        None => figure::overview(cx, name, &task),
        Some(across) => {
            let point = point.unwrap_or_else(|| Vector::zeros(2));
            figure::surface(cx, name, &point, [across, down.unwrap_or(across)])
        }
    };
    closure.map_or(Ok(()), |closure| closure.review()).and(drawn)
}
