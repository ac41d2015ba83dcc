// The Maratos effect, and its cure by a second-order correction (Powell's example)

heading("The Maratos effect: a good step that looks bad");
def f(x, y) = 2(x^2 + y^2 - 1) - x
let options = #{subject_to: "x^2 + y^2 = 1", strategy: "sqp", rule: "thesis", radius: 1};
let from = [0.96, 0.28];
let answer = [1, 0];
let plain = minimize(f, from, options + #{correction: false});
let first = plain.trace[0];

show(f);
note(`Minimise $f$ on the unit circle. There $f = -x$, which is least at (1, 0). Start at $(\cos\theta,
      \sin\theta) = (0.96, 0.28)$. **Sequential quadratic programming** steps along the tangent of the
      constraint, to the minimum of a quadratic model.`);
note(`The model's curvature is that of the Lagrangian $f - \lambda(x^2 + y^2 - 1)$. The multiplier that
      best balances the gradient is $\lambda = 2 - \frac{1}{2}\cos\theta$, so the curvature is $4 -
      2\lambda = \cos\theta$. Along the tangent the slope of $f$ is $-\sin\theta$, so the step has the
      length $\tan\theta$, and ends at $(1/\cos\theta, 0)$. That is nearly seven times closer to the
      answer.`);
versus([
    [["hessian", "curvature of the model"], "0.9600", first.hessian[0][0]],
    [["step_length", "length of the step"], "0.29167", norm(first.step)],
    [["error_before", "distance to the answer, before"], "0.28284", norm(from - answer)],
    [["error_after", "distance to the answer, after"], "0.04167", norm(first.x_trial - answer)],
], "by algebra");
pause();
note(`But the tangent leaves the circle. The violation $|x^2 + y^2 - 1|$ rises from 0 to $\tan^2\theta$,
      and $f$ from $-\cos\theta$ to $2\tan^2\theta - 1/\cos\theta$. Both are worse, so any test that
      weighs the two rejects the trial, and it does so however small $\theta$ is. This is the **Maratos
      effect**.`);
versus([
    [["violation_trial", "violation at the trial point"], "0.08507", first.violation_trial],
    [["f_trial", "f at the trial point"], "-0.87153", first.f_trial],
], "by algebra");
assert(first.verdict == "rejected");
show(plot(plain, 1));
pause();

heading("The second-order correction");
let cured = minimize(f, from, options);
let second = cured.trace[1];
note(`The trial has measured how far the circle bends away: $\tan^2\theta$. The correction solves the
      same subproblem with the tangent moved to allow for that, by $\frac{1}{2}\tan^2\theta$ towards the
      centre. The violation is then only $(\tan^4\theta)/4$, $f$ falls, and the trial is accepted.`);
versus([
    [["corrected_x", "corrected point, x"], "1.00083", second.x_trial[0]],
    [["corrected_y", "corrected point, y"], "-0.01191", second.x_trial[1]],
    [["corrected_violation", "violation there"], "0.001809", second.violation_trial],
    [["corrected_f", "f there"], "-0.99721", second.f_trial],
], "by algebra");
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
note(`Each entry is a trial point's distance from the answer. Without the correction, the trust region
      must shrink until a short step passes. At the answer, the gradient of $f$, (3, 0), is $\lambda$
      times that of the constraint, (2, 0).`);
show(table(["trial", "without correction", "with correction"], rows));
versus([[["multiplier", "multiplier λ at the answer"], "1.5000", cured.multipliers[0]]], "by algebra");
