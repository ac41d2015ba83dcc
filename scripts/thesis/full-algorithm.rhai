// The whole algorithm, from a small radius to Newton's steps (Carrillo López 1990)

heading("The whole algorithm (Carrillo López 1990, chapter VII)");
def f(x) = x^3 + 6*x^2
let run = start(f, [-1], #{strategy: "exact", rule: "thesis", radius: 0.1});

show(f);
note(`With the slope $g$ and the curvature $H$ at $x$, each iteration minimises the model $gs +
      \frac{1}{2} H s^2$ over the steps $|s| \le \Delta$. Then it judges the model by

      $$\rho = \frac{\text{change in } f}{\text{change in the model}}.$$

      The radius $\Delta$ doubles if $\rho \ge 0.75$, and halves if $\rho < 0.25$. (This 1990 thesis
      prints ≥ for that last test, by a slip.) We start at −1 with a timid $\Delta = 0.1$. Each table
      sets what the thesis prints beside what we compute.`);

let printed = [
    #{f: "5", gradient: "-9", hessian: "6", newton: "1.5", step: "0.1", model: "-0.87",
      rho: "0.9988505", x_next: "-0.9", radius_next: "0.2"},
    #{f: "4.131", gradient: "-8.37", hessian: "6.6", newton: "1.26818", step: "0.2", model: "-1.542",
      rho: "0.9948119", x_next: "-0.7", radius_next: "0.4"},
    #{f: "2.597", gradient: "-6.93", hessian: "7.8", newton: "0.8884615", step: "0.4", model: "-2.148",
      rho: "0.9702048", x_next: "-0.3", radius_next: "0.8"},
    #{f: "0.513", gradient: "-3.33", hessian: "10.2", newton: "0.3264705", step: "0.3235",
      model: "-0.5338235", rho: "0.9547602", x_next: "0.0235", radius_next: "1.6"},
    #{f: "0.00333", gradient: "0.283", hessian: "12.141", step: "-0.0230", model: "-0.0032287",
      rho: "1.0308"},
];

for page in printed {
    pause();
    let t = run.next();
    let newton = step(f, t.x, #{strategy: "hook"}).newton[0];
    heading(`Iteration ${t.trial}`);
    let choice = if t.on_boundary { "is too long, so the step ends at the boundary" } else { "fits, so it is the step" };
    note(`At $x = ${fmt(t.x[0])}$, with $\Delta = ${fmt(t.radius)}$, Newton's step $-g/H =
          ${fmt(newton)}$ ${choice}. $\rho = ${fmt(t.rho, 4)}$, so the step is ${t.verdict} and the
          radius becomes ${fmt(t.radius_next)}.`);
    let computed = [
        ["f", "value of f", t.f],
        ["gradient", "slope g", t.gradient[0]],
        ["hessian", "curvature H", t.hessian[0][0]],
        ["newton", "Newton's step", newton],
        ["step", "step", t.step[0]],
        ["model", "change in the model", -t.predicted_reduction],
        ["rho", "ratio ρ", t.rho],
        ["x_next", "new point", t.x_trial[0]],
        ["radius_next", "next radius", t.radius_next],
    ];
    let figures = [];
    for row in computed {
        let label = `${t.trial}.${row[0]}`;
        let slip = if label == "4.step" {
            "−3.3 was divided by H, in place of the gradient −3.33"
        } else if t.trial >= 4 {
            "the wrong step of iteration 4 is carried on"
        };
        if row[0] in page { figures.push([[label, row[1]], page[row[0]], row[2], slip]); }
    }
    versus(figures);
}
pause();

heading("To the end");
note(`The region no longer holds any step back. What is left is Newton's method, which about doubles
      the number of right digits at each iteration.`);
show(run.finish());
show(plot(run, "regions"));
