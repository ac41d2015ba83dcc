//! Compiled formulas against hand-written loops, and a small solve from the formula on.
//!
//! Run with `cargo bench`. `benches/peers.py` reads the lines that this prints.

use std::hint::black_box;
use std::time::{Duration, Instant};

use trustlab::{Formula, Options, Result};

const N: usize = 100_000;

/// Gives f, and writes the gradient.
type Loop = fn(&[f64], &mut [f64]) -> f64;

const PROBLEMS: [(&str, &str, Loop); 4] = [
    ("rosenbrock", "sum(i, 1, n/2, 100*(x[2*i] - x[2*i-1]^2)^2 + (1 - x[2*i-1])^2)", rosenbrock),
    ("engval1", "sum(i, 1, n-1, (x[i]^2 + x[i+1]^2)^2 - 4*x[i] + 3)", engval1),
    ("arwhead", "sum(i, 1, n-1, (x[i]^2 + x[n]^2)^2 - 4*x[i] + 3)", arwhead),
    (
        "bratu",
        "(n+1)/2*(x[1]^2 + x[n]^2 + sum(i, 1, n-1, (x[i+1] - x[i])^2)) + sum(i, 1, n, exp(x[i]))/(n+1)",
        bratu,
    ),
];

fn rosenbrock(x: &[f64], g: &mut [f64]) -> f64 {
    let mut f = 0.0;
    for ([a, b], slopes) in x.as_chunks().0.iter().zip(g.as_chunks_mut().0) {
        let (valley, rest) = (b - a * a, 1.0 - a);
        f += 100.0 * valley * valley + rest * rest;
        *slopes = [-400.0 * a * valley - 2.0 * rest, 200.0 * valley];
    }
    f
}

fn engval1(x: &[f64], g: &mut [f64]) -> f64 {
    let (mut f, mut carried) = (0.0, 0.0);
    for (pair, slope) in x.windows(2).zip(&mut *g) {
        let squares = pair[0] * pair[0] + pair[1] * pair[1];
        f += squares * squares - 4.0 * pair[0] + 3.0;
        *slope = carried + 4.0 * squares * pair[0] - 4.0;
        carried = 4.0 * squares * pair[1];
    }
    g[x.len() - 1] = carried;
    f
}

fn arwhead(x: &[f64], g: &mut [f64]) -> f64 {
    let (last, mut f, mut total) = (x[x.len() - 1], 0.0, 0.0);
    for (x, slope) in x[..x.len() - 1].iter().zip(&mut *g) {
        let squares = x * x + last * last;
        f += squares * squares - 4.0 * x + 3.0;
        *slope = 4.0 * squares * x - 4.0;
        total += squares;
    }
    g[x.len() - 1] = 4.0 * total * last;
    f
}

fn bratu(x: &[f64], g: &mut [f64]) -> f64 {
    let (stiffness, spacing) = (x.len() as f64 + 1.0, 1.0 / (x.len() as f64 + 1.0));
    let (mut behind, mut f) = (x[0], 0.5 * stiffness * x[0] * x[0]);
    for (i, slope) in g.iter_mut().enumerate() {
        let (ahead, source) = (x.get(i + 1).unwrap_or(&0.0) - x[i], spacing * x[i].exp());
        f += 0.5 * stiffness * ahead * ahead + source;
        *slope = stiffness * (behind - ahead) + source;
        behind = ahead;
    }
    f
}

/// The least time of each piece of work. They take turns, so that noise falls on all alike.
fn race<const K: usize>(mut works: [&mut dyn FnMut(); K]) -> [f64; K] {
    let (began, mut least) = (Instant::now(), [f64::INFINITY; K]);
    while began.elapsed() < Duration::from_secs(1) {
        for (work, least) in works.iter_mut().zip(&mut least) {
            let start = Instant::now();
            work();
            *least = least.min(start.elapsed().as_secs_f64());
        }
    }
    least
}

fn main() -> Result<()> {
    let x: Vec<f64> = (0..N).map(|i| (i as f64).sin()).collect();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build_global();
    one_thread.expect("nothing has used the thread pool yet");
    for (name, text, by_hand) in PROBLEMS {
        let function = Formula::parse(text)?.compile(N)?;
        let (mut ours, mut theirs) = (vec![0.0; N], vec![0.0; N]);
        let agree = |a: f64, b: f64| (a - b).abs() <= 1e-9 * a.abs().max(1.0);
        assert!(agree(function.evaluate(&x, &mut ours)?, by_hand(&x, &mut theirs)), "{name}");
        assert!(ours.iter().zip(&theirs).all(|(a, b)| agree(*a, *b)), "{name}");
        let [compiled, written] = race([
            &mut || drop(black_box(function.evaluate(black_box(&x), &mut ours))),
            &mut || _ = black_box(by_hand(black_box(&x), &mut theirs)),
        ]);
        println!(
            "gradient {name} {compiled:.3e} s, by hand {written:.3e} s, ratio {:.2}",
            compiled / written
        );
    }
    let solve = || {
        Formula::parse(black_box("100*(y - x^2)^2 + (1 - x)^2"))?
            .compile(2)?
            .minimize(&[-1.2, 1.0], &Options::new())
    };
    let [seconds] = race([&mut || drop(black_box(solve()))]);
    println!("solve rosenbrock {seconds:.3e} s, f {:e}", solve()?.f);
    Ok(())
}
