// Following negative curvature down a cubic without end (Carrillo López 1990)

heading("Negative curvature, with no minimum in reach (Carrillo López 1990)");
def f(x) = x^3 + 6*x^2
let run = start(f, [-5], #{strategy: "indefinite-dogleg-b", c3: 2.8, rule: "thesis", radius: 0.5});

show(f);
note(`This cubic has a maximum at −4 and a minimum at 0. We start at −5, on the far side of the maximum.
      With the slope $g$ and the curvature $H$, the model of a step $s$ is $gs + \frac{1}{2} H s^2$.
      Here $H < 0$: the model is a dome, and Newton's step $-g/H$ would climb it.`);
note(`The **indefinite dogleg** makes the curvature positive by adding the shift $\alpha = 2.8|H|$, and
      takes Newton's step for that, $r = -g/(H + \alpha)$. If $r$ is shorter than the radius $\Delta$,
      the step is $r + \xi q$. Here $q$ is the direction of negative curvature, turned to agree with
      $r$, and the length $\xi$ fills the rest of the radius.

      Each table sets what this 1990 thesis prints beside what we compute.`);

let printed = [
    #{gradient: "15", hessian: "-18", alpha: "50.4", r: "-0.463", xi: "0.037", step: "-0.5",
      x_next: "-5.5", model: "-9.75", rho: "1.0128", radius_next: "1.0"},
    #{gradient: "24.75", hessian: "-21", alpha: "58.8", r: "-0.655", xi: "0.345", step: "-1.0",
      x_next: "-6.5", model: "-35.25", rho: "1.028", radius_next: "2.0"},
    #{gradient: "48.75", hessian: "-27", alpha: "75.6", r: "-1.003", xi: "0.997", step: "-2.0",
      x_next: "-8.5", model: "-151.5", actual: "-201.7", rho: "1.33", radius_next: "4.0"},
];
let slips = #{
    "3.actual": "f(−8.5) and f(−6.5) were added, where one is to be subtracted from the other",
    "3.rho": "the wrong change in f is carried on",
};

for (page, index) in printed {
    pause();
    let t = run.next();
    heading(`Iteration ${t.trial}`);
    note(`At $x = ${fmt(t.x[0])}$, with $\Delta = ${t.radius}$, $r$ is ${fmt(t.r[0], 4)}, and $\xi$
          takes the step on to the boundary. The change in $f$ over the change in the model is $\rho =
          ${fmt(t.rho, 4)}$. That is above 0.75, so the step is accepted and the radius doubles.`);
    let computed = [
        ["gradient", "slope g", t.gradient[0]],
        ["hessian", "curvature H", t.hessian[0][0]],
        ["alpha", "shift α", t.alpha],
        ["r", "shifted Newton step r", t.r[0]],
        ["xi", "extra length ξ", t.xi],
        ["step", "step", t.step[0]],
        ["x_next", "new point", t.x_trial[0]],
        ["model", "change in the model", -t.predicted_reduction],
        ["actual", "change in f", -t.actual_reduction],
        ["rho", "ratio ρ", t.rho],
        ["radius_next", "next radius", t.radius_next],
    ];
    let figures = [];
    for row in computed {
        let label = `${t.trial}.${row[0]}`;
        if row[0] in page { figures.push([[label, row[1]], page[row[0]], row[2], slips.get(label)]); }
    }
    versus(figures);
    if index == 0 { show(plot(t)); }
}
pause();

heading("Where it leads");
run.finish();
note(`Each step is twice as long as the last, and f falls faster than the model says. The thesis
      stops here. Left to go on, the solver reports "${run.status}" after ${run.iterations} trials: a
      method that only descends cannot cross the maximum to reach the minimum.`);
