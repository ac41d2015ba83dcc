// Cubic regularisation beside the exact step in a ball (Cartis, Gould and Toint 2011)

heading("Cubic regularisation: a charge in place of a boundary");
def m(s1, s2) = 4s1 + s1^2/2 + 3s2 + s2^2/2
let origin = [0, 0];
let s = step(m, origin, #{strategy: "cubic", radius: 0.25});

show(m);
note(`A trust region forbids steps longer than $\Delta$. **Cubic regularisation** charges for them: it
      minimises $m(s) + \|s\|^3/(3\Delta)$ over all $s$. If the model $m$ has the gradient $g$ and the
      Hessian $H$, that sum is least where $(H + \mu I)s = -g$ with $\mu = \|s\|/\Delta$. So the step
      lies on the same curve $s(\mu)$ as the exact step in a ball.`);
note(`Here $H = I$ and $\|g\| = 5$, so $\|s(\mu)\| = 5/(1 + \mu)$. With $\Delta = 1/4$ that must equal
      $\mu/4$, which gives $\mu^2 + \mu = 20$.`);
versus([
    [["mu", "shift μ"], "4.0000", s.mu],
    [["step_norm", "length of the step"], "1.0000", norm(s.step)],
    [["step_1", "step, along s1"], "-0.8000", s.step[0]],
    [["step_2", "step, along s2"], "-0.6000", s.step[1]],
], "by algebra");
show(plot(s, "mu"));
pause();

heading("The same step as in a ball");
let twin = step(m, origin, #{strategy: "exact", radius: norm(s.step)});
note(`The exact step in the ball of radius $\|s\|$ solves the same equations. The two methods differ
      only in how they come by that length.`);
versus([
    [["exact_mu", "shift μ in the ball"], "4.0000", twin.mu],
    [["exact_step_1", "step, along s1"], "-0.8000", twin.step[0]],
], "by algebra");
pause();

heading("What the length answers to");
let rows = [];
for size in [100, 1, 0.01, 0.0001] {
    let g = [size, 0];
    let flat = [[0, 0], [0, 1]];
    let lengths = ["exact", "cubic"].map(|name| norm(step(g, flat, #{strategy: name, radius: 1}).step));
    rows.push([size] + lengths);
}
note(`Let $H$ be 0 along $g$, and $\Delta = 1$. The ball gives a step of length 1 however faint the
      slope. The cubic step has length $\sqrt{\Delta\|g\|}$, so it shortens as the gradient does.`);
show(table(["‖g‖", "exact", "cubic"], rows));
versus([[["faint_slope", "cubic step at ‖g‖ = 0.0001"], "0.0100", rows[3][2]]], "by algebra");
pause();

heading("The hard case");
let saddle = step([0, 2], [[-2, 0], [0, 1]], #{strategy: "cubic", radius: 1});
note(`Take $g = (0, 2)$, and a diagonal $H$ with the entries −2 and 1. $H + \mu I$ may have no negative
      eigenvalue, so $\mu$ cannot go below 2, and $\|s(2)\| = 2/3$ is short of $\Delta\mu = 2$. As in a
      ball, a move of length $\xi$ along the direction of negative curvature makes up the rest: $\xi^2 =
      4 - 4/9$.`);
versus([
    [["hard_mu", "shift μ"], "2.0000", saddle.mu],
    [["hard_xi", "extra length ξ"], "1.8856", saddle.xi],
], "by algebra");
pause();

heading("Whole runs");
def f(x, y) = 100(y - x^2)^2 + (1 - x)^2
show(f);
note(`Both judge a trial by the fall in $f$ against the fall in the model, and both take Newton's steps
      in the end, because $\mu$ falls to 0.`);
let race = compare_runs(f, [-1.2, 1], #{strategy: ["exact", "cubic"]});
show(race);
show(plot(race));
show(plot(minimize(f, [-1.2, 1], #{strategy: "cubic"}), 3));
