// Griffith and Stewart's zigzag beside Fletcher's quadratic model

heading("A linear model in a box: the zigzag of Griffith and Stewart");
def f(x, y) = x^2 + y^2
let options = #{subject_to: "x + y >= 2", rule: "thesis", radius: 1.25};
let slow = minimize(f, [2, 0], options + #{strategy: "griffith-stewart"});

show(f);
note(`The method of Griffith and Stewart models $f$ by its tangent plane, with no curvature, and keeps
      each step within a box of half-width $\Delta$. That can make it very slow.`);
note(`Minimise $f$ subject to $x + y \ge 2$. On the edge $(1 + t, 1 - t)$, $f = 2 + 2t^2$, which is
      least at $t = 0$. A linear model has no minimum of its own, so each step runs along the edge to
      the side of the box, and $t$ changes by $\Delta$. The model predicts a fall of $4|t|\Delta$, and
      $f$ falls by $4|t|\Delta - 2\Delta^2$. Their ratio is $\rho = 1 - \Delta/(2|t|)$. From $t = 1$
      with $\Delta = 5/4$, the step overshoots to $t = -1/4$.`);
versus([
    [["predicted_1", "fall in the model"], "5.0000", slow.trace[0].predicted_reduction],
    [["rho_1", "ratio ρ"], "0.3750", slow.trace[0].rho],
    [["t_1", "t after the step"], "-0.2500", slow.trace[0].x_trial[0] - 1],
], "by algebra");
show(plot(slow, 1));
pause();

heading("The zigzag");
note(`Now $\Delta = 5|t|$, and the trial fails. So does the next, with $\Delta$ halved. After one more
      halving $\Delta = 5|t|/4$ again, and the pattern repeats on the other side: every three trials
      multiply $t$ by −1/4. That is a linear rate, of $4^{-1/3}$ for each trial.`);
let rows = [];
for k in 0..9 {
    let trial = slow.trace[k];
    rows.push([k + 1, trial.x[0] - 1, trial.radius, trial.rho, trial.verdict]);
}
show(table(["trial", "t", "Δ", "ρ", "verdict"], rows));
versus([
    [["rho_2", "ρ of trial 2"], "-1.5000", slow.trace[1].rho],
    [["rho_3", "ρ of trial 3"], "-0.2500", slow.trace[2].rho],
    [["t_4", "t after trial 4"], "0.062500", slow.trace[3].x_trial[0] - 1],
    [["t_7", "t after trial 7"], "-0.015625", slow.trace[6].x_trial[0] - 1],
    [["rate", "rate for each trial"], "0.6300", abs((slow.trace[30].x[0] - 1)/(slow.trace[0].x[0] - 1))**(1/30)],
], "by algebra");
show(plot(slow));
pause();

heading("Fletcher's quadratic model");
let quick = minimize(f, [2, 0], options + #{strategy: "fletcher-qp"});
note(`Fletcher adds the Hessian to the model. For this $f$ that makes it exact, and one trial does what
      took ${slow.trace.len()}. The constraint's multiplier is $\partial f/\partial x$ at (1, 1).`);
versus([[["fletcher_trials", "number of trials"], "1", quick.trace.len()], [["multiplier", "multiplier"], "2.0000", quick.multipliers[0]]], "by algebra");
pause();

def g(x, y) = 2x + y - log(x)
options.subject_to = "x + y >= 2; x >= 0.1";
let runs = ["fletcher-qp", "griffith-stewart"].map(|name| minimize(g, [1.5, 0.5], options + #{strategy: name}));
show(g);
note(`This function is no quadratic. On the edge it is $x - \log x + 2$, and once the box does not hold
      it back, Fletcher's step is Newton's, from $x$ to $2x - x^2$. The error $1 - x$ is squared by each
      trial, while Griffith and Stewart's falls by about a fixed share.`);
let errors = [];
for k in 0..6 {
    errors.push([k] + runs.map(|run| abs(run.trace[k].x[0] - 1)));
}
show(table(["trials", "error, quadratic model", "error, linear model"], errors));
versus([
    [["error_1", "Fletcher's error after one trial"], "0.2500", errors[1][1]],
    [["error_2", "after two"], "0.0625", errors[2][1]],
    [["error_3", "after three"], "0.00390625", errors[3][1]],
], "by algebra");
pause();

heading("When the answer is a vertex");
options.subject_to = "x + y >= 2; x - y >= 1";
let corner = minimize(f, [2, 0], options + #{strategy: "griffith-stewart"});
note(`With $x - y \ge 1$ as well, the answer is the corner (3/2, 1/2). The constraints alone fix it,
      curvature has no say, and the linear model finds it at once.`);
versus([[["vertex_trials", "number of trials"], "1", corner.trace.len()], [["vertex_x", "x at the end"], "1.5000", corner.x[0]]], "by algebra");
