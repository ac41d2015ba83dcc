// An exact penalty, by Fletcher's composite method (thesis II.11)

heading("A model that keeps the kink");
def f(x, y) = -x - y + 2*max(0, x^2 + y^2 - 1)
let options = #{strategy: "fletcher-composite", rule: "thesis", radius: 1};
let run = minimize(f, [1, 1], options);
let first = run.trace[0];

show(f);
note(`This is the greatest x + y in the unit disc, with a price of 2 on leaving it. The printed
      column holds figures that follow by algebra.`);
note(`At (1, 1) the constraint c = x² + y² − 1 is 1, and B = 4I. Along the step (s, s) the model
      changes by −2s + 4s² + 2·max(0, 1 + 4s) − 2. Its slope is 4 just above s = −¼, and −4 just
      below, so the step ends on the kink. The model falls by 1.25, and f by as much.`);
versus([
    ["step", "-0.2500", first.step[0]],
    ["predicted", "1.2500", first.predicted_reduction],
    ["rho", "1.0000", first.rho],
]);
show(plot(run, 1));
pause();

heading("The weight is the multiplier");
note(`At (1, 1)/√2 the gradient of −x − y is cancelled by 1/√2 times that of c. That is the weight of
      the piece c, and the constraint's Lagrange multiplier. The piece 0 has the rest of the price.`);
let weights = run.kinks[0].pieces.map(|piece| piece.weight);
versus([
    ["x", "0.707107", run.x[0]],
    ["f", "-1.414214", run.f],
    ["weight_zero", "1.292893", weights[0]],
    ["weight_constraint", "0.707107", weights[1]],
]);
show(run);
pause();

heading("Too low a price");
note(`Any price above the multiplier gives the same point exactly. A price p below it gives a smooth
      minimum outside the disc, at x = y = 1/(2p).`);
let prices = [0.25, 0.5, 0.75, 10];
let found = prices.map(|p| minimize(`-x - y + ${p}*max(0, x^2 + y^2 - 1)`, [1, 0], options));
show(table(["price", "x", "kinks met"], prices.map(|p, k| [p, found[k].x[0], found[k].kink_count])));
versus([
    ["x_at_quarter", "2.0000", found[0].x[0]],
    ["x_at_half", "1.0000", found[1].x[0]],
    ["x_at_ten", "0.707107", found[3].x[0]],
]);
