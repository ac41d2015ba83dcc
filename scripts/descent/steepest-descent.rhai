// Steepest descent against the bound ((A − a)/(A + a))²

heading("How slow steepest descent is");
def f(x, y) = (x^2 + 10*y^2)/2
let spectrum = eigenvalues(hess(f, [0, 0]));
let bound = ((spectrum[1] - spectrum[0])/(spectrum[1] + spectrum[0]))^2;

show(f);
note(`The least value is 0. The Hessian's eigenvalues are $a = ${spectrum[0]}$ and $A = ${spectrum[1]}$.
      Steepest descent goes against the gradient, as far as $f$ falls. By Kantorovich's inequality, each
      such step multiplies $f$ by at most

      $$\left(\frac{A - a}{A + a}\right)^2 = ${fmt(bound)}.$$`);

fn ratios(run) { run.trace.map(|t| t.f_trial/t.f) }

let options = #{strategy: "steepest-descent", max_iter: 20};
let worst = minimize(f, [10, 1], options);
let lucky = minimize(f, [10, 3], options);
pause();

heading("From the worst start, and from another");
let rows = [];
for k in 0..6 { rows.push([k + 1, ratios(worst)[k], ratios(lucky)[k], bound]); }
show(table(["step", "from (10, 1)", "from (10, 3)", "bound"], rows));
assert(max(ratios(worst) + [max(ratios(lucky))]) <= bound + 1e-9, "the bound holds");
note(`The table has the factor of each step. From (10, 1) every step meets the bound, so no better one
      exists. From (10, 3) every step beats it, at ${fmt(max(ratios(lucky)))}. Some lecture notes print
      the inequality with ≥, which this second run would break: it should be ≤.`);
show(plot(#{"from (10, 1)": worst, "from (10, 3)": lucky}, #{title: "Twenty steps from each start"}));
pause();

heading("The error, step by step");
let steps = linspace(0, 19, 20);
fn shares(run) { vector(run.trace.map(|t| t.f))/run.trace[0].f }
note(`On a logarithmic scale, a straight line is linear convergence. Each step is at right angles to the
      last, which is the zigzag above. Newton's method, which uses the Hessian, reaches
      ${fmt(step(f, [10, 1], #{strategy: "newton"}).x_trial)} in one step.`);
show(chart(steps, #{"from (10, 1)": shares(worst), "from (10, 3)": shares(lucky), bound: exp(steps*log(bound))},
           #{title: "f against its first value", x_label: "steps", y_label: "share", log_y: true}));
