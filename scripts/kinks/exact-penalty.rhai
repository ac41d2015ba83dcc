// An exact penalty, by Fletcher's composite method

heading("An exact penalty: a model that keeps the kink");
def f(x, y) = -x - y + 2*max(0, x^2 + y^2 - 1)
let options = #{strategy: "fletcher-composite", rule: "thesis", radius: 1};
let run = minimize(f, [1, 1], options);
let first = run.trace[0];

show(f);
note(`This is the greatest $x + y$ in the unit disc, with a price of 2 on leaving it. Fletcher's
      **composite method** replaces the constraint $c = x^2 + y^2 - 1$ by its tangent plane inside the
      max, so its model has a kink too. The curvature goes into a separate quadratic term.`);
note(`At (1, 1), $c = 1$, and that term has the Hessian $4I$. Along the step $(s, s)$ the model changes
      by $-2s + 4s^2 + 2\max(0, 1 + 4s) - 2$. Its slope is 4 just above $s = -1/4$, and −4 just below,
      so the step ends on the kink. The model falls by 1.25, and $f$ by as much.`);
versus([
    [["step", "step, along x and y"], "-0.2500", first.step[0]],
    [["predicted", "fall in the model"], "1.2500", first.predicted_reduction],
    [["rho", "fall in f over that in the model"], "1.0000", first.rho],
], "by algebra");
show(plot(run, 1));
pause();

heading("The weight is the multiplier");
note(`At $(1, 1)/\sqrt{2}$ the gradient of $-x - y$ is cancelled by $1/\sqrt{2}$ times that of $c$. That
      is the weight of the piece $c$ of the max, and the constraint's Lagrange multiplier. The piece 0
      has the rest of the price.`);
let weights = run.kinks[0].pieces.map(|piece| piece.weight);
versus([
    [["x", "x at the answer"], "0.707107", run.x[0]],
    [["f", "least f"], "-1.414214", run.f],
    [["weight_zero", "weight of the piece 0"], "1.292893", weights[0]],
    [["weight_constraint", "weight of the piece c"], "0.707107", weights[1]],
], "by algebra");
pause();
show(run);
pause();

heading("Too low a price");
note(`Any price above the multiplier gives the same point exactly, which is why the penalty is called
      **exact**. A price $p$ below it gives a smooth minimum outside the disc, at $x = y = 1/(2p)$.`);
let prices = [0.25, 0.5, 0.75, 10];
let found = prices.map(|p| minimize(`-x - y + ${p}*max(0, x^2 + y^2 - 1)`, [1, 0], options));
show(table(["price", "x", "kinks met"], prices.map(|p, k| [p, found[k].x[0], found[k].kink_count])));
versus([
    [["x_at_quarter", "x at a price of 1/4"], "2.0000", found[0].x[0]],
    [["x_at_half", "x at a price of 1/2"], "1.0000", found[1].x[0]],
    [["x_at_ten", "x at a price of 10"], "0.707107", found[3].x[0]],
], "by algebra");
