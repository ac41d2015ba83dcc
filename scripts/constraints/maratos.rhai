// The Maratos effect, and its cure by a second-order correction (Powell's example)

heading("A good step that looks bad");
def f(x, y) = 2(x^2 + y^2 - 1) - x
let options = #{subject_to: "x^2 + y^2 = 1", strategy: "sqp", rule: "thesis", radius: 1};
let from = [0.96, 0.28];
let answer = [1, 0];
let plain = minimize(f, from, options + #{correction: false});
let first = plain.trace[0];

show(f);
note(`On the unit circle f = −x, which is least at (1, 0). Start at (cos θ, sin θ) = (0.96, 0.28).
      The printed column holds figures that follow by algebra.`);
note(`The multiplier that best balances the gradient is λ = 2 − cos θ/2, so the Lagrangian's Hessian
      is (4 − 2λ)I = cos θ·I. Along the tangent the slope of f is −sin θ, so the step has the length
      tan θ, and ends at (1/cos θ, 0). That is nearly seven times closer to the answer.`);
versus([
    ["hessian", "0.9600", first.hessian[0][0]],
    ["step_length", "0.29167", norm(first.step)],
    ["error_before", "0.28284", norm(from - answer)],
    ["error_after", "0.04167", norm(first.x_trial - answer)],
]);
note(`But the tangent leaves the circle. The violation rises from 0 to tan²θ, and f from −cos θ to
      2tan²θ − 1/cos θ. Both are worse, so any filter or penalty function rejects the trial, and
      it does so however small θ is. This is the Maratos effect.`);
versus([
    ["violation_trial", "0.08507", first.violation_trial],
    ["f_trial", "-0.87153", first.f_trial],
]);
assert(first.verdict == "rejected");
show(plot(plain, 1));
pause();

heading("The second-order correction");
let cured = minimize(f, from, options);
let second = cured.trace[1];
note(`The trial has measured how far the circle bends away: tan²θ. The correction solves the same
      subproblem with the tangent moved to allow for that, by tan²θ/2 towards the centre. The
      violation is then only tan⁴θ/4, f falls, and the trial is accepted.`);
versus([
    ["corrected_x", "1.00083", second.x_trial[0]],
    ["corrected_y", "-0.01191", second.x_trial[1]],
    ["corrected_violation", "0.001809", second.violation_trial],
    ["corrected_f", "-0.99721", second.f_trial],
]);
assert(second.verdict == "accepted");
show(plot(cured, 2));
pause();

heading("The two runs");
let rows = [];
for k in 0..max(plain.trace.len(), cured.trace.len()) {
    rows.push([k + 1] + [plain, cured].map(|run| {
        if k < run.trace.len() { `${fmt(norm(run.trace[k].x_trial - answer), 2)}, ${run.trace[k].verdict}` } else { "" }
    }));
}
note(`Each entry is a trial point's distance from the answer. Without the correction, the box must
      shrink until a short step passes. At the answer, ∇f = (3, 0) is λ times (2, 0).`);
show(table(["trial", "without correction", "with correction"], rows));
versus([["multiplier", "1.5000", cured.multipliers[0]]]);
