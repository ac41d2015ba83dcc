// Newton's method squares the error at each step (lecture notes)

heading("Newton's quadratic convergence");
def f(x, y) = exp(x + 3*y) + exp(x - 3*y) - 4*x
let solution = [log(2), 0];
let run = minimize(f, [1.5, 0.2], #{strategy: "newton"});

show(f);
note(`The gradient is zero at (log 2, 0), and the Hessian is positive definite there. Near such a point,
      the full steps s = −H⁻¹g satisfy ‖eₖ₊₁‖ ≤ c·‖eₖ‖² for some c, where eₖ is the error of step k.`);
pause();

let rows = [];
for t in run.trace {
    let before = norm(t.x - solution);
    let after = norm(t.x_trial - solution);
    // Past this, the error is only rounding.
    if after > 1e-15 { rows.push([t.trial, before, after, after/before, after/before^2]); }
}
show(table(["step", "error", "next error", "next/error", "next/error²"], rows));
note(`The ratio of successive errors falls to 0, so the convergence is faster than linear. The ratio
      to the square settles at a constant, so it is quadratic: the right digits double at each step.`);
show(order(run));
pause();

heading("Against steepest descent and a trust region");
note(`A trust region keeps this speed, because near the solution Newton's step fits inside it.`);
show(compare_runs(f, [1.5, 0.2], #{strategy: ["newton", "dogleg", "steepest-descent"]}));
