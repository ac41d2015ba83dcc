// Penalty and barrier paths: to one KKT point from outside and from inside

heading("A plane over a disc");
def f(x, y) = x + y
def c(x, y) = x^2 + y^2 - 2

note(`Minimise $x + y$ where $c = x^2 + y^2 - 2 \le 0$. The answer is (−1, −1), where $\nabla f +
      \lambda \nabla c = 0$ with $\lambda = 1/2$. Both paths keep to the line $x = y$.`);
pause();

heading("The quadratic penalty comes from outside");
let outside = [[-2, -2]];
let rows = [];
for weight in [1, 10, 100, 1000] {
    let x = minimize(f + weight/2*max(c, 0)^2, outside[-1]).x;
    outside.push(x);
    rows.push([weight, x[0], c(x), weight*c(x)]);
}
show(table(["weight ρ", "x", "c", "ρ·c"], rows));
note(`The minimum of $f + \frac{\rho}{2}\max(c, 0)^2$ solves $1 + 4\rho x(x^2 - 1) = 0$. It violates the
      constraint by about $\lambda/\rho$, so $\rho c$ tends to the multiplier.`);
versus([
    [["penalty_x", "x at ρ = 1"], "-1.1072", rows[0][1]],
    [["penalty_multiplier", "ρ·c at ρ = 1000"], "0.4999", rows[3][3]],
], "by algebra");
pause();

heading("The logarithmic barrier comes from inside");
let inside = [[0, 0]];
rows = [];
for mu in [1, 0.1, 0.01, 0.001] {
    let x = minimize(f - mu*log(-c), inside[-1]).x;
    inside.push(x);
    rows.push([mu, x[0], c(x), -mu/c(x)]);
}
show(table(["μ", "x", "c", "−μ/c"], rows));
note(`The minimum of $f - \mu\log(-c)$ is at $x = (\mu - \sqrt{\mu^2 + 4})/2$. These points are the
      *central path*, and $-\mu/c$ tends to the same multiplier.`);
versus([
    [["barrier_x", "x at μ = 1"], "-0.6180", rows[0][1]],
    [["barrier_multiplier", "−μ/c at μ = 0.001"], "0.5003", rows[3][3]],
], "by algebra");
let least = |points| points.extract(1).map(|x| f(x));
show(chart([1, 2, 3, 4], #{penalty: least(outside), barrier: least(inside)}, #{title: "f along both paths", x_label: "point"}));
pause();

heading("The interior-point method");
let run = minimize(f, [0.5, -0.5], #{subject_to: "x^2 + y^2 <= 2", strategy: "interior-point"});
note(`On both paths the Hessian's condition grows without bound, and each point costs a whole run. The
      primal–dual method treats $\lambda$ as a variable, and takes a step or two for each $\mu$. Its
      multiplier is the rate of the least $f$ with the right side, and so is $-\lambda$.`);
versus([
    [["interior_x", "x at the end"], "-1.0000", run.x[0]],
    [["interior_multiplier", "multiplier"], "-0.5000", run.multipliers[0]],
], "by algebra");
show(plot(run));
