//! Seeded problems whose answers are known by construction, with x, f and each constraint in
//! random units. No verdict may be false, and nearly all must be reached.

use fastrand::Rng;
use trustlab::{Formula, Options, Solution, Status};

/// The fraction of the problems that must end with their verdict, so that stalling cannot pass.
const DECIDED: f64 = 0.97;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Problems are built in plain variables p, and written in x = p/unit.
struct Units {
    random: Rng,
    units: Vec<f64>,
    /// The planted point.
    best: Vec<f64>,
}

impl Units {
    fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let n = random.usize(2..=4);
        let units = (0..n).map(|_| 10f64.powi(random.i32(-7..=7))).collect();
        let best = (0..n).map(|_| random.i32(-3..=3).into()).collect();
        Self { random, units, best }
    }

    /// Whole numbers that are not all 0.
    fn slopes(&mut self) -> Vec<f64> {
        let mut slopes: Vec<f64> =
            self.best.iter().map(|_| self.random.i32(-3..=3).into()).collect();
        slopes[self.random.usize(..self.best.len())] = [-2.0, 1.0][self.random.usize(..2)];
        slopes
    }

    /// aᵀ(p − best).
    fn linear(&self, a: &[f64]) -> String {
        let term =
            |j: usize| format!("({})*({:e}*x{} - ({}))", a[j], self.units[j], j + 1, self.best[j]);
        format!("({})", (0..a.len()).map(term).collect::<Vec<_>>().join(" + "))
    }

    /// ‖p − best‖².
    fn distance(&self) -> String {
        let axis = |j: usize| (0..self.best.len()).map(|k| f64::from(k == j)).collect::<Vec<f64>>();
        (0..self.best.len())
            .map(|j| format!("{}^2", self.linear(&axis(j))))
            .collect::<Vec<_>>()
            .join(" + ")
    }

    fn rescaled(&mut self, text: &str) -> String {
        format!("1e{}*({text})", self.random.i32(-7..=7))
    }

    fn start(&mut self) -> Vec<f64> {
        let is_zero = self.random.bool();
        self.units
            .iter()
            .map(|unit| if is_zero { 0.0 } else { f64::from(self.random.i32(-5..=5)) / unit })
            .collect()
    }

    /// p − best.
    fn offsets(&self, found: &Solution) -> Vec<f64> {
        (0..self.best.len()).map(|j| found.x[j] * self.units[j] - self.best[j]).collect()
    }

    fn assert_at_best(&self, found: &Solution, case: &str) {
        assert!(
            self.offsets(found).iter().all(|offset| offset.abs() < 1e-5),
            "{:?}: {case}",
            found.x
        );
    }

    fn minimize(&mut self, f: &str, rows: &[String], strategy: &str) -> (Solution, String) {
        let rows: Vec<String> =
            rows.iter().map(|row| format!("{} <= 0", self.rescaled(row))).collect();
        let (f, rows, start) = (self.rescaled(f), rows.join("; "), self.start());
        let function =
            Formula::parse(&f).unwrap().compile(start.len()).unwrap().subject_to(&rows).unwrap();
        let found = function.minimize(&start, &Options::new().with("strategy", strategy).unwrap());
        (found.unwrap(), format!("{f} with {rows} from {start:?} by {strategy}"))
    }
}

/// Counts the verdicts, and fails on a false one.
#[derive(Default)]
struct Tally {
    runs: usize,
    decided: usize,
}

impl Tally {
    /// Gives whether the run has converged.
    fn note(&mut self, found: &Solution, wanted: Status, case: &str) -> bool {
        let is_verdict =
            [Status::Converged, Status::Infeasible, Status::Unbounded].contains(&found.status);
        assert!(!is_verdict || found.status == wanted, "{:?}: {case}", found.status);
        (self.runs, self.decided) = (self.runs + 1, self.decided + usize::from(is_verdict));
        found.status == Status::Converged
    }

    fn finish(self) {
        assert!(
            self.decided as f64 >= DECIDED * self.runs as f64,
            "{} of {}",
            self.decided,
            self.runs
        );
    }
}

#[test]
fn convex_programs_end_at_their_planted_minimum_or_are_shown_to_have_none() {
    let mut tally = Tally::default();
    for seed in 0..240 {
        let (mut units, strategy) =
            (Units::new(seed), ["auto", "sqp", "interior-point"][seed as usize % 3]);
        let slopes: Vec<Vec<f64>> =
            (0..units.random.usize(1..=5)).map(|_| units.slopes()).collect();
        // With these multipliers, some of them 0, the KKT conditions hold at the planted point.
        let weights: Vec<f64> =
            (0..slopes.len()).map(|i| units.random.i32(i32::from(i == 0)..=3).into()).collect();
        let column = |j: usize| slopes.iter().map(|a| a[j]).collect::<Vec<f64>>();
        let gradient: Vec<f64> =
            (0..units.best.len()).map(|j| -dot(&weights, &column(j))).collect();
        let is_curved = seed % 4 == 0;
        let bend = if is_curved { format!(" + {}", units.distance()) } else { String::new() };
        let mut rows: Vec<String> = slopes
            .iter()
            .enumerate()
            .map(|(i, a)| units.linear(a) + if i == 0 { &bend } else { "" })
            .collect();
        let is_infeasible = seed % 5 == 0;
        rows.extend(
            is_infeasible.then(|| format!("1e-{} - {}", seed % 4, units.linear(&slopes[0]))),
        );
        let f = format!("{} + {}", units.linear(&gradient), units.distance());
        let (found, case) = units.minimize(&f, &rows, strategy);
        if tally.note(
            &found,
            if is_infeasible { Status::Infeasible } else { Status::Converged },
            &case,
        ) {
            units.assert_at_best(&found, &case);
        }
    }
    tally.finish();
}

#[test]
fn a_quadratic_that_falls_along_a_feasible_valley_is_unbounded() {
    let mut tally = Tally::default();
    for seed in 0..120 {
        let (mut units, strategy) =
            (Units::new(seed), ["auto", "sqp", "interior-point"][seed as usize % 3]);
        let (ray, other, row) = (units.slopes(), units.slopes(), units.slopes());
        let across: Vec<f64> = other
            .iter()
            .zip(&ray)
            .map(|(b, r)| b * dot(&ray, &ray) - r * dot(&other, &ray))
            .collect();
        let side = if dot(&row, &ray) > 0.0 { "-" } else { "" };
        let f = format!("{}^2 - {}", units.linear(&across), units.linear(&ray));
        let rows = [format!("{side}{}", units.linear(&row))];
        let (found, case) = units.minimize(&f, &rows, strategy);
        tally.note(&found, Status::Unbounded, &case);
    }
    tally.finish();
}

#[test]
fn a_sum_of_kinks_ends_at_its_planted_corner() {
    let mut tally = Tally::default();
    for seed in 0..120 {
        let (mut units, strategy) = (Units::new(seed), ["auto", "bundle"][seed as usize % 2]);
        let (n, tilt, wall) = (units.best.len(), units.slopes(), units.slopes());
        // The norm outweighs the tilt, whose entries are at most 3.
        let axes = (0..n).map(|j| (0..n).map(|k| 4.0 * f64::from(k == j)).collect::<Vec<f64>>());
        let norm: String = axes.map(|axis| format!(" + abs({})", units.linear(&axis))).collect();
        let f = format!("{}{norm} + max({}, 0)", units.linear(&tilt), units.linear(&wall));
        let rows = [units.linear(&wall)];
        let (found, case) = units.minimize(&f, &rows, strategy);
        if tally.note(&found, Status::Converged, &case) {
            units.assert_at_best(&found, &case);
        }
    }
    tally.finish();
}

#[test]
fn a_system_has_its_planted_root_and_one_that_only_nears_zero_has_none() {
    let mut tally = Tally::default();
    for seed in 0..160 {
        let (mut units, is_rootless) = (Units::new(seed), seed % 2 == 0);
        let n = units.best.len();
        // The diagonal dominates, and sinh and atan rise, so the root is unique.
        let mut residuals: Vec<String> = (0..n)
            .map(|i| {
                let mut a = units.slopes();
                a[i] = 12.0;
                let u = format!("{}/12", units.linear(&a));
                [u.clone(), format!("{u} + atan({u})"), format!("sinh({u})")]
                    [units.random.usize(..3)]
                .clone()
            })
            .collect();
        if is_rootless {
            let shapes = [
                "exp(U)",
                "sqrt(U^2 + 1) - U",
                "1/(1 + U^2)",
                "U^2 + 1e-6",
                "abs(U) + 1e-6",
                "tanh(U) - 1",
            ];
            residuals[0] = shapes[units.random.usize(..shapes.len())]
                .replace('U', &format!("({})", residuals[0]));
        }
        let text: Vec<String> = residuals.iter().map(|residual| units.rescaled(residual)).collect();
        let (text, start) = (text.join("; "), units.start());
        let function = Formula::equations(&text).unwrap().compile(n).unwrap();
        let (found, case) =
            (function.solve(&start, &Options::new()).unwrap(), format!("{text} from {start:?}"));
        if is_rootless {
            assert_ne!(found.status, Status::Converged, "{:?}: {case}", found.x);
        } else if tally.note(&found, Status::Converged, &case) {
            assert!(
                units.offsets(&found).iter().all(|offset| offset.abs() < 1e-9),
                "{:?}: {case}",
                found.x
            );
        } else {
            assert_ne!(found.status, Status::NoRoot, "{case}");
        }
    }
    tally.finish();
}
