// Wolfe's function: steepest descent converges to the wrong point, and the bundle method does not

heading("Wolfe's function: convex, with a kink");
def f(x, y) = if(x > abs(y), 5*sqrt(9x^2 + 16y^2), 9x + 16*abs(y) - min(x, 0)^9)
let x0 = [3.2, 1.8];

show(f);
note(`The slope is continuous everywhere but on the half line $y = 0$, $x \le 0$. There $f = 9x - x^9$,
      which is least at $x = -1$, with $f = -8$.`);
pause();

heading("Steepest descent, with an exact line search");
let zigzag = minimize(f, x0, #{strategy: "steepest-descent", max_iter: 12});
note(`In the wedge $x > |y|$ the contours are those of $9x^2 + 16y^2$. From (3.2, 1.8), where $f = 60$
      and the gradient is (12, 12), each exact step multiplies $x$ by $(16 - 9)/(16 + 9) = 0.28$ and $y$
      by −0.28. So the path never leaves the wedge, and never meets the kink.`);
versus([
    [["descent_f_1", "f after one step"], "16.8000", zigzag.trace[0].f_trial],
    [["descent_f_2", "f after two"], "4.7040", zigzag.trace[1].f_trial],
    [["descent_f_3", "f after three"], "1.3171", zigzag.trace[2].f_trial],
    [["descent_limit_x", "x in the limit"], "0.0000", zigzag.x[0]],
    [["descent_limit_f", "f in the limit"], "0.0000", zigzag.f],
    [["descent_slope", "slope in the limit"], "16.9706", norm(grad(f, zigzag.x))],
], "by algebra");
note(`The steps shrink to nothing at the origin, while the slope stays $12\sqrt{2}$. The origin is no
      minimum: $f$ falls from it along $-x$. One gradient says too little about a function near a kink.`);
show(plot(zigzag));
pause();

heading("A serious step");
let run = minimize(f, x0, #{strategy: "bundle", radius: 4*sqrt(2)});
let first = run.trace[0];
note(`The **bundle method** keeps the tangent planes that it has seen, and the highest of them is its
      model. With one plane, of gradient $g_1$, and the radius $\Delta = 4\sqrt{2}$, the step is $-t g_1 =
      (-4, -4)$. So $t = 1/3$, and the model falls by 96. At (−0.8, −2.2), $f = 28 + 0.8^9$. That is
      enough of a fall, so $x$ moves: the step is called *serious*.`);
versus([
    [["first_predicted", "fall in the model"], "96.0000", first.predicted_reduction],
    [["first_f", "f at the new point"], "28.1342", first.f_trial],
    [["first_rho", "fall in f over that in the model"], "0.3319", first.rho],
], "by algebra");
pause();

heading("A null step");
let second = run.trace[1];
note(`The new plane has the gradient $g_2 = (9 - 9 \cdot 0.8^8, -16)$. The old one passes $\alpha = 64 +
      0.8^9$ below $f$ here. With $d = g_1 - g_2$, the step is $-t(g_2 + \lambda d)$, where the old
      plane has the weight

      $$\lambda = -\frac{t g_2^T d + \alpha}{t\|d\|^2}.$$

      The step runs along the line where the two planes meet, which is the method's guess at the kink.`);
versus([
    [["second_weight", "weight λ of the old plane"], "0.2758", second.weights[0]],
    [["second_step_1", "step, along x"], "-2.9113", second.step[0]],
    [["second_step_2", "step, along y"], "2.7594", second.step[1]],
], "by algebra");
note(`The term $-x^9$ makes $f$ huge there. So the step is *null*: $x$ stays, the bundle gains a plane,
      and the region shrinks.`);
show(plot(run, 2));
assert(second.verdict == "rejected", "the second trial is a null step");
pause();

heading("The end");
note(`At (−1, 0) the gradients on the two sides of the kink are (0, 16) and (0, −16). Half of each adds
      up to zero, which proves that a convex function is least there.`);
assert(run.status == "converged", "the bundle method converges");
versus([
    [["bundle_x", "x at the end"], "-1.0000", run.x[0]],
    [["bundle_y", "y at the end"], "0.0000", run.x[1]],
    [["bundle_f", "least f"], "-8.0000", run.f],
], "by algebra");
show(plot([zigzag, run]));
