// Madsen's minimax method on his own example

heading("Madsen's minimax method: a linear program in a box");
def f(x, y) = max(abs(x^2 + y^2 + x*y), abs(sin(x)), abs(cos(y)))
let run = minimize(f, [3, 1], #{strategy: "madsen", rule: "thesis", radius: 0.5});
let first = run.trace[0];

show(f);
note(`To make the greatest of several functions least, **Madsen's method** replaces each by its tangent
      plane, and minimises the greatest of those within a box. That is a linear program.

      At (3, 1) the first function is 13, and its gradient is (7, 5). In a box of half-width ½ its
      tangent stays far above those of the others, so the step goes to a corner, and the model falls by
      (7 + 5)/2. At (2.5, 0.5), $f$ is 7.75.`);
versus([
    [["step_x", "step, along x"], "-0.5000", first.step[0]],
    [["step_y", "step, along y"], "-0.5000", first.step[1]],
    [["predicted", "fall in the model"], "6.0000", first.predicted_reduction],
    [["rho", "fall in f over that in the model"], "0.8750", first.rho],
], "by algebra");
show(plot(run, 1));
pause();

heading("The answer, and its proof");
let fast = minimize(f, [3, 1]);
let weights = fast.kinks[0].pieces.map(|piece| piece.weight);
note(`At the answer the first function equals $\cos y$, and their gradients are opposed. So $2x + y =
      0$, and then $3y^2/4 = \cos y$, which gives $|y| = 0.906592$. The gradients are $(0, 3y/2)$ and
      $(0, -\sin y)$, so they cancel with the weights $\sin y$ and $3y/2$, divided by their sum.`);
versus([
    [["f", "least f"], "0.616432", run.f],
    [["y", "size of y there"], "0.906592", abs(fast.x[1])],
    [["x", "size of x there"], "0.453296", abs(fast.x[0])],
    [["weight_first", "weight of the first function"], "0.3667", weights[0]],
    [["weight_cosine", "weight of cos y"], "0.6333", weights[1]],
], "by algebra");
pause();
show(fast);
pause();

heading("Why curvature helps");
note(`Only two pieces meet there, and there are two variables. Along their crease the tangents are
      level, so a linear model cannot find the least point, and the box must close in on it. With
      the curvature of the weighted pieces, the last steps are Newton's.`);
let curved = minimize(f, [3, 1], #{strategy: "fletcher-composite", rule: "thesis", radius: 0.5});
show(table(["strategy", "trials", "f"], [run, curved, fast].map(|r| [r.strategy, r.iterations, r.f])));
assert(curved.iterations < run.iterations);
