// Cubic regularisation beside the exact step in a ball (Cartis, Gould and Toint 2011)

heading("A charge in place of a boundary");
def m(s1, s2) = 4s1 + s1^2/2 + 3s2 + s2^2/2
let origin = [0, 0];
let s = step(m, origin, #{strategy: "cubic", radius: 0.25});

show(m);
note(`A trust region forbids long steps. Cubic regularisation charges for them: it minimises
      m(s) + ‖s‖³/(3Δ) over all s. The gradient of that sum is zero where (H + μI)s = −g with
      μ = ‖s‖/Δ, so the step lies on the same curve s(μ) as the exact step in a ball.`);
note(`Here H = I and ‖g‖ = 5, so ‖s(μ)‖ = 5/(1 + μ). With Δ = 1/4 that must equal μ/4, which gives
      μ² + μ = 20. The printed column holds the figures that follow by algebra.`);
versus([
    ["mu", "4.0000", s.mu],
    ["step_norm", "1.0000", norm(s.step)],
    ["step_1", "-0.8000", s.step[0]],
    ["step_2", "-0.6000", s.step[1]],
]);
show(plot(s, "mu"));
pause();

heading("The same step as exact");
let twin = step(m, origin, #{strategy: "exact", radius: norm(s.step)});
note(`The exact step in the ball of radius ‖s‖ solves the same equations. The two methods differ
      only in how they come by that length.`);
versus([
    ["exact_mu", "4.0000", twin.mu],
    ["exact_step_1", "-0.8000", twin.step[0]],
]);
pause();

heading("What the length answers to");
let rows = [];
for size in [100, 1, 0.01, 0.0001] {
    let g = [size, 0];
    let flat = [[0, 0], [0, 1]];
    let lengths = ["exact", "cubic"].map(|name| norm(step(g, flat, #{strategy: name, radius: 1}).step));
    rows.push([size] + lengths);
}
note(`Let H be 0 along g, and Δ = 1. The ball gives a step of length 1 however faint the slope.
      The cubic step has length √(Δ‖g‖), so it shortens as the gradient does.`);
show(table(["‖g‖", "exact", "cubic"], rows));
versus([["faint_slope", "0.0100", rows[3][2]]]);
pause();

heading("The hard case");
let saddle = step([0, 2], [[-2, 0], [0, 1]], #{strategy: "cubic", radius: 1});
note(`With g = (0, 2) and H = diag(−2, 1), μ cannot go below 2, and ‖s(2)‖ = 2/3 is short of
      Δμ = 2. As in a ball, a move along the eigenvector of λ₁ makes up the length: ξ² = 4 − 4/9.`);
versus([
    ["hard_mu", "2.0000", saddle.mu],
    ["hard_xi", "1.8856", saddle.xi],
]);
pause();

heading("Whole runs");
def f(x, y) = 100(y - x^2)^2 + (1 - x)^2
show(f);
note(`Both judge a trial by ρ, and both take Newton's steps in the end, because μ falls to 0.`);
show(compare_runs(f, [-1.2, 1], #{strategy: ["exact", "cubic"]}));
show(plot(minimize(f, [-1.2, 1], #{strategy: "cubic"}), 3));
