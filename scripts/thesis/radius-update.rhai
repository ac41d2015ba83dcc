// Judging a step and doubling the radius (thesis V.3, example 3)

heading("Updating the radius (Carrillo López 1990, V.3, example 3)");
def f(x1, x2) = x1^4 + x1^2 + x2^2
let run = start(f, [1, 1], #{strategy: "hook", rule: "dennis-schnabel", radius: 0.5});
let t = run.next();

show(f);
note(`This goes on from the replay "hook", which found the step s = ${fmt(t.step)} from
      x = ${fmt(t.x)} with Δ = ${t.radius}. Two questions remain. Is x + s good enough to take?
      And what should the next radius be?`);
pause();

heading("Iteration 1");
note(`A step is good enough if f(x + s) ≤ f(x) + α·gᵀs, with α = 0.0001 (V.16). Here f falls from
      ${fmt(t.f)} to ${fmt(t.f_trial)}, far below that bound.`);
note(`Then the change in f is set against the change that the model predicted. Their misfit,
      |predicted/actual − 1|, is under 0.1. So the model could have been trusted further, and
      the radius doubles.`);
versus([
    ["1.f_trial", "1.083", t.f_trial],
    ["1.armijo_bound", "2.9997", t.armijo_bound],
    ["1.slope", "2.673", t.slope, "gᵀs is negative; the sign was dropped here, though the bound uses it"],
    ["1.actual", "-1.917", -t.actual_reduction],
    ["1.predicted", "-1.781", -t.predicted_reduction],
    ["1.misfit", "0.071", t.misfit],
    ["1.radius_next", "1.0", t.radius_next],
]);
let retry = run.next();
note(`Here the example parts from its own text. The text holds x + s in reserve and tries again from
      the old point with the doubled radius; so does the rule dennis-schnabel, which reaches
      ${fmt(retry.x_trial)}. The example moves to x + s first, and we follow it.`);
pause();

heading("Iteration 2");
let u = start(f, t.x_trial, #{strategy: "hook", rule: "dennis-schnabel", radius: t.radius_next}).next();
note(`At x = ${fmt(u.x)}, Newton's step −H⁻¹g is shorter than Δ = ${u.radius}, so it is taken whole.`);
versus([
    ["2.gradient[1]", "2.514", u.gradient[0]],
    ["2.gradient[2]", "1.33", u.gradient[1]],
    ["2.hessian[1,1]", "7.323", u.hessian[0][0]],
    ["2.step[1]", "-0.344", u.step[0]],
    ["2.step[2]", "-0.665", u.step[1]],
    ["2.step_norm", "0.749", u.step_norm],
]);
note(`It passes (V.16) too, and f falls by ${fmt(u.rho, 3)} times what the model predicted, so the
      radius doubles again.`);
let carried = "the wrong 2.x_next[1] is carried on";
versus([
    ["2.x_next[1]", "0.332", u.x_trial[0], "0.334 was subtracted in place of 0.344"],
    ["2.x_next[2]", "0.000", u.x_trial[1]],
    ["2.f_trial", "0.122", u.f_trial, carried],
    ["2.armijo_bound", "1.082", u.armijo_bound],
    ["2.predicted", "-0.874", -u.predicted_reduction],
    ["2.actual", "-0.961", -u.actual_reduction, carried],
    ["2.misfit", "0.091", u.misfit, carried],
    ["2.radius_next", "2.0", u.radius_next],
]);
show(plot(u));
