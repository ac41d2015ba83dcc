// A strategy and a radius rule of your own, against the built-in ones.

// Newton's step for a Hessian shifted by enough to keep the step in the region.
let shifted = |g, h, radius| {
    let shift = max(0, -eigenvalues(h)[0]) + norm(g)/radius;
    -solve(h + shift*identity(len(g)), g)
};
let bold = |trial| #{
    accept: trial.rho > 0,
    radius: if trial.rho > 0.5 { 4*trial.radius } else { trial.step_norm/2 },
};

let race = bench(["Rosenbrock", "Beale", "Wood"], #{
    strategy: #{shifted: shifted, dogleg: "dogleg"},
    rule: #{bold: bold, thesis: "thesis"},
    hessian: "exact",
});
show(race);
assert(race.results.all(|run| run.status != "error"));
