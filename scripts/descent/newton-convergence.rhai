// Newton's method squares the error at each step

heading("Newton's quadratic convergence");
def f(x, y) = exp(x + 3*y) + exp(x - 3*y) - 4*x
let solution = [log(2), 0];
let run = minimize(f, [1.5, 0.2], #{strategy: "newton"});

show(f);
note(`The gradient $g$ is zero at $(\log 2, 0)$, and the Hessian $H$ is positive definite there. Near
      such a point, the full steps $s = -H^{-1} g$ satisfy

      $$\|e_{k+1}\| \le c\|e_k\|^2$$

      for some $c$, where $e_k$ is the error after $k$ steps.`);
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
let race = compare_runs(f, [1.5, 0.2], #{strategy: ["newton", "dogleg", "steepest-descent"]});
show(race);
show(plot(race));
