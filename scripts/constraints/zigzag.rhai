// Griffith and Stewart's zigzag beside Fletcher's QP (thesis II.8, II.9)

heading("A linear model in a box (Carrillo López 1990, II.9, with B = 0)");
def f(x, y) = x^2 + y^2
let options = #{subject_to: "x + y >= 2", rule: "thesis", radius: 1.25};
let slow = minimize(f, [2, 0], options + #{strategy: "griffith-stewart"});

show(f);
note(`The thesis warns that B = 0 can make the rate of convergence unacceptably low. It works no
      example, so the printed column here holds figures that follow by algebra.`);
note(`Minimise f subject to x + y ≥ 2. On the edge (1 + t, 1 − t), f = 2 + 2t², which is least at
      t = 0. A linear model has no minimum of its own, so each step runs along the edge to the side
      of the box, and t changes by Δ. The model predicts 4|t|Δ and f falls by 4|t|Δ − 2Δ², so
      ρ = 1 − Δ/(2|t|). From t = 1 with Δ = 5/4, the step overshoots to t = −1/4.`);
versus([
    ["predicted_1", "5.0000", slow.trace[0].predicted_reduction],
    ["rho_1", "0.3750", slow.trace[0].rho],
    ["t_1", "-0.2500", slow.trace[0].x_trial[0] - 1],
]);
show(plot(slow, 1));
pause();

heading("The zigzag");
note(`Now Δ = 5|t|, and the trial fails. So does the next, with Δ halved. After one more halving
      Δ = 5|t|/4 again, and the pattern repeats on the other side: every three trials multiply t by
      −1/4. That is a linear rate, of 4^(−1/3) for each trial.`);
let rows = [];
for k in 0..9 {
    let trial = slow.trace[k];
    rows.push([k + 1, trial.x[0] - 1, trial.radius, trial.rho, trial.verdict]);
}
show(table(["trial", "t", "Δ", "ρ", "verdict"], rows));
versus([
    ["rho_2", "-1.5000", slow.trace[1].rho],
    ["rho_3", "-0.2500", slow.trace[2].rho],
    ["t_4", "0.062500", slow.trace[3].x_trial[0] - 1],
    ["t_7", "-0.015625", slow.trace[6].x_trial[0] - 1],
    ["rate", "0.6300", abs((slow.trace[30].x[0] - 1)/(slow.trace[0].x[0] - 1))**(1/30)],
]);
show(plot(slow));
pause();

heading("Fletcher's quadratic model");
let quick = minimize(f, [2, 0], options + #{strategy: "fletcher-qp"});
note(`With B the Hessian, the model of this f is exact, and one trial does what took
      ${slow.trace.len()}. The multiplier is ∂f/∂x at (1, 1).`);
versus([["fletcher_trials", "1", quick.trace.len()], ["multiplier", "2.0000", quick.multipliers[0]]]);

def g(x, y) = 2x + y - log(x)
options.subject_to = "x + y >= 2; x >= 0.1";
let runs = ["fletcher-qp", "griffith-stewart"].map(|name| minimize(g, [1.5, 0.5], options + #{strategy: name}));
show(g);
note(`This function is no quadratic. On the edge it is x − log x + 2, and once the box does not hold
      it back, Fletcher's step is Newton's, from x to 2x − x². The error 1 − x is squared by each
      trial, while Griffith and Stewart's falls by about a fixed share.`);
let errors = [];
for k in 0..6 {
    errors.push([k] + runs.map(|run| abs(run.trace[k].x[0] - 1)));
}
show(table(["trials", "error of fletcher-qp", "error of griffith-stewart"], errors));
versus([
    ["error_1", "0.2500", errors[1][1]],
    ["error_2", "0.0625", errors[2][1]],
    ["error_3", "0.00390625", errors[3][1]],
]);
pause();

heading("When the answer is a vertex");
options.subject_to = "x + y >= 2; x - y >= 1";
let corner = minimize(f, [2, 0], options + #{strategy: "griffith-stewart"});
note(`With x − y ≥ 1 as well, the answer is the corner (3/2, 1/2). The constraints alone fix it,
      curvature has no say, and the linear program finds it at once.`);
versus([["vertex_trials", "1", corner.trace.len()], ["vertex_x", "1.5000", corner.x[0]]]);
