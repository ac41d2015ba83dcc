// Wolfe's function: steepest descent converges to the wrong point, and the bundle method does not

heading("A convex function with a kink");
def f(x, y) = if(x > abs(y), 5*sqrt(9x^2 + 16y^2), 9x + 16*abs(y) - min(x, 0)^9)
let x0 = [3.2, 1.8];

show(f);
note(`The slope is continuous everywhere but on the half line y = 0, x ≤ 0. There f = 9x − x⁹, which
      is least at x = −1, with f = −8. The printed columns hold figures that follow by algebra.`);
pause();

heading("Steepest descent, with an exact line search");
let zigzag = minimize(f, x0, #{strategy: "steepest-descent", max_iter: 12});
note(`In the wedge x > |y| the contours are those of 9x² + 16y². From (3.2, 1.8), where f = 60 and
      g = (12, 12), each exact step multiplies x by (16 − 9)/(16 + 9) = 0.28 and y by −0.28. So the
      path never leaves the wedge, and never meets the kink.`);
versus([
    ["descent_f_1", "16.8000", zigzag.trace[0].f_trial],
    ["descent_f_2", "4.7040", zigzag.trace[1].f_trial],
    ["descent_f_3", "1.3171", zigzag.trace[2].f_trial],
    ["descent_limit_x", "0.0000", zigzag.x[0]],
    ["descent_limit_f", "0.0000", zigzag.f],
    ["descent_slope", "16.9706", norm(grad(f, zigzag.x))],
]);
show(plot(zigzag));
note(`The steps shrink to nothing at the origin, while the slope stays 12√2. The origin is no minimum:
      f falls from it along −x. One gradient says too little about a function near a kink.`);
pause();

heading("A serious step");
let run = minimize(f, x0, #{strategy: "bundle", radius: 4*sqrt(2)});
let first = run.trace[0];
note(`The bundle method keeps the tangent planes that it has seen, and the highest of them is its model.
      With one plane and Δ = 4√2 the step is −tg = (−4, −4), so t = 1/3 and the model falls by 96.
      At (−0.8, −2.2), f = 28 + 0.8⁹. That is enough of a fall, so x moves.`);
versus([
    ["first_predicted", "96.0000", first.predicted_reduction],
    ["first_f", "28.1342", first.f_trial],
    ["first_rho", "0.3319", first.rho],
]);
pause();

heading("A null step");
let second = run.trace[1];
note(`The new plane has g₂ = (9 − 9·0.8⁸, −16). The old one passes α = 64 + 0.8⁹ below f here. With
      d = g₁ − g₂, the old plane's weight is λ = −(t·g₂ᵀd + α)/(t‖d‖²), and the step is −t(g₂ + λd).
      It runs along the line where the two planes meet, which is the method's guess at the kink.`);
versus([
    ["second_weight", "0.2758", second.weights[0]],
    ["second_step_1", "-2.9113", second.step[0]],
    ["second_step_2", "2.7594", second.step[1]],
]);
show(plot(run, 2));
note(`The term −x⁹ makes f huge there. So x stays, the bundle gains a plane, and the region shrinks.`);
assert(second.verdict == "rejected", "the second trial is a null step");
pause();

heading("The end");
note(`At (−1, 0) the subgradients on the two sides of the kink are (0, 16) and (0, −16). Half of each
      adds up to zero, which proves that a convex function is least there.`);
assert(run.status == "converged", "the bundle method converges");
versus([
    ["bundle_x", "-1.0000", run.x[0]],
    ["bundle_y", "0.0000", run.x[1]],
    ["bundle_f", "-8.0000", run.f],
]);
show(plot(run));
