// Following negative curvature down a cubic without end (thesis VI, first run)

heading("Negative curvature, with no minimum in reach (Carrillo López 1990, VI)");
def f(x) = x^3 + 6*x^2
let run = start(f, [-5], #{strategy: "indefinite-dogleg-b", c3: 2.8, rule: "thesis", radius: 0.5});

show(f);
note(`This cubic has a maximum at −4 and a minimum at 0. We start at −5, on the far side of the
      maximum, where H < 0: the model is a dome, and Newton's step would climb it.`);
note(`Algorithm 3, the indefinite dogleg B, shifts H by α = c₃·|H| with c₃ = 2.8, and takes
      r = −g/(H + α). If r falls short of the boundary, the step is r + ξq: q is the direction of
      negative curvature, turned to agree with r, and ξ fills the rest of the radius.`);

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
    "3.rho": "the wrong 3.actual is carried on",
};

for (page, index) in printed {
    pause();
    let t = run.next();
    heading(`Iteration ${t.trial}`);
    note(`At x = ${fmt(t.x[0])}, with Δ = ${t.radius}, r is ${fmt(t.r[0], 4)}, and ξ takes the step on to
          the boundary. The model changes by gs + ½Hs² = ${fmt(-t.predicted_reduction)} and f by
          ${fmt(-t.actual_reduction)}. Their ratio ρ is above 0.75, so the step is accepted and the
          radius doubles.`);
    let computed = [
        ["gradient", t.gradient[0]], ["hessian", t.hessian[0][0]], ["alpha", t.alpha], ["r", t.r[0]],
        ["xi", t.xi], ["step", t.step[0]], ["x_next", t.x_trial[0]], ["model", -t.predicted_reduction],
        ["actual", -t.actual_reduction], ["rho", t.rho], ["radius_next", t.radius_next],
    ];
    let figures = [];
    for pair in computed {
        let label = `${t.trial}.${pair[0]}`;
        if pair[0] in page { figures.push([label, page[pair[0]], pair[1], slips.get(label)]); }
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
