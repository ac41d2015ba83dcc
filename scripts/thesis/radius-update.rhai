// Judging a step and doubling the radius (Carrillo López 1990)

heading("Updating the radius (Carrillo López 1990, example 3)");
def f(x1, x2) = x1^4 + x1^2 + x2^2
let run = start(f, [1, 1], #{strategy: "hook", rule: "dennis-schnabel", radius: 0.5});
let t = run.next();

show(f);
note(`This goes on from the replay *hook*. From $x = ${fmt(t.x)}$, with the radius $\Delta =
      ${t.radius}$, it found the step $s = ${fmt(t.step)}$ by minimising a quadratic model of $f$ with
      the gradient $g$ and the Hessian $H$. Two questions remain. Is $x + s$ good enough to take? And
      what should the next radius be? Each table sets what this 1990 thesis prints beside what we
      compute.`);
pause();

heading("Iteration 1");
note(`A step is good enough if $f$ falls by a small share of what its slope promises. This is the test
      of **sufficient decrease**:

      $$f(x + s) \le f(x) + \alpha g^T s, \quad \alpha = 0.0001.$$

      Here $f$ falls from ${fmt(t.f)} to ${fmt(t.f_trial)}, far below that bound.`);
note(`Then the change in $f$ is set against the change that the model predicted. Their **misfit**,
      $|\text{predicted}/\text{actual} - 1|$, is under 0.1. So the model could have been trusted
      further, and the radius doubles.`);
pause();
versus([
    [["1.f_trial", "f at the new point"], "1.083", t.f_trial],
    [["1.armijo_bound", "bound for sufficient decrease"], "2.9997", t.armijo_bound],
    [["1.slope", "slope gᵀs"], "2.673", t.slope, "gᵀs is negative; the sign was dropped here, though the bound uses it"],
    [["1.actual", "actual change in f"], "-1.917", -t.actual_reduction],
    [["1.predicted", "predicted change"], "-1.781", -t.predicted_reduction],
    [["1.misfit", "misfit"], "0.071", t.misfit],
    [["1.radius_next", "next radius"], "1.0", t.radius_next],
]);
let retry = run.next();
note(`Here the example parts from the rule that it illustrates. The rule holds $x + s$ in reserve and
      tries again from the old point with the doubled radius; our rule *dennis-schnabel* does so, and
      reaches ${fmt(retry.x_trial)}. The example moves to $x + s$ first, and we follow it.`);
pause();

heading("Iteration 2");
let u = start(f, t.x_trial, #{strategy: "hook", rule: "dennis-schnabel", radius: t.radius_next}).next();
note(`At $x = ${fmt(u.x)}$, Newton's step $-H^{-1} g$ is shorter than $\Delta = ${u.radius}$, so it is
      taken whole.`);
versus([
    [["2.gradient[1]", "gradient, along x1"], "2.514", u.gradient[0]],
    [["2.gradient[2]", "gradient, along x2"], "1.33", u.gradient[1]],
    [["2.hessian[1,1]", "curvature along x1"], "7.323", u.hessian[0][0]],
    [["2.step[1]", "step, along x1"], "-0.344", u.step[0]],
    [["2.step[2]", "step, along x2"], "-0.665", u.step[1]],
    [["2.step_norm", "length of the step"], "0.749", u.step_norm],
]);
pause();
note(`The decrease is sufficient again, and $f$ falls by ${fmt(u.rho, 3)} times what the model
      predicted, so the radius doubles once more.`);
let carried = "the wrong x1 is carried on";
versus([
    [["2.x_next[1]", "new point, x1"], "0.332", u.x_trial[0], "0.334 was subtracted in place of 0.344"],
    [["2.x_next[2]", "new point, x2"], "0.000", u.x_trial[1]],
    [["2.f_trial", "f at the new point"], "0.122", u.f_trial, carried],
    [["2.armijo_bound", "bound for sufficient decrease"], "1.082", u.armijo_bound],
    [["2.predicted", "predicted change"], "-0.874", -u.predicted_reduction],
    [["2.actual", "actual change in f"], "-0.961", -u.actual_reduction, carried],
    [["2.misfit", "misfit"], "0.091", u.misfit, carried],
    [["2.radius_next", "next radius"], "2.0", u.radius_next],
]);
show(plot(u));
