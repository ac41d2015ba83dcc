// A rule with memory, and a Hessian update of your own.

// Toint's non-monotone rule: a trial is judged against the worst of the last five values of f.
// `trial.memory` is what the rule gave last in this run, and () at the first trial.
let forgiving = |trial| {
    let values = trial.memory ?? [trial.f];
    let worst = values.reduce(|most, f| max(most, f), trial.f);
    let rho = (worst - trial.f_trial)/(worst - trial.f + trial.predicted_reduction);
    let accept = max(rho, trial.rho) > 0.1;
    if accept { values.push(trial.f_trial); values.chop(5); }
    let radius = if !accept { trial.step_norm/4 } else { max(trial.radius, 2*trial.step_norm) };
    #{accept: accept, radius: radius, memory: values}
};

let race = bench(["Rosenbrock", "Beale", "Wood"], #{
    strategy: "exact",
    rule: #{forgiving: forgiving, thesis: "thesis"},
    hessian: "exact",
});
show(race);
assert(race.results.all(|run| run.status == "converged"));

// Powell's symmetric Broyden update: the least change to h, in the Frobenius norm, with h·s = y.
let psb = |h, s, y| {
    let r = y - h*s;
    h + (outer(r, s) + outer(s, r))/dot(s, s) - dot(r, s)*outer(s, s)/dot(s, s)^2
};
def f(x, y) = (1 - x)^2 + 10*(y - x^2)^2
let run = minimize(f, [-1.2, 1], #{strategy: "exact", hessian: psb, rule: forgiving});
show(run);
assert(run.status == "converged");
