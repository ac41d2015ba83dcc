// Through negative and zero curvature to the minimum (Carrillo López 1990)

heading("From negative curvature to a minimum (Carrillo López 1990)");
def f(x) = x^3 + 6*x^2
let run = start(f, [-3.5], #{strategy: "indefinite-dogleg-b", c3: 1.2, rule: "thesis", radius: 0.5});

// The figures of a trial that the thesis prints, in the order of the calculation.
fn beside(name, t, page) {
    let computed = [
        ["f", "value of f", t.f],
        ["gradient", "slope g", t.gradient[0]],
        ["hessian", "curvature H", t.hessian[0][0]],
        ["alpha", "shift α", t.alpha],
        ["r", "shifted Newton step r", t.r[0]],
        ["step", "step", t.step[0]],
        ["x_next", "new point", t.x_trial[0]],
        ["model", "change in the model", -t.predicted_reduction],
        ["rho", "ratio ρ", t.rho],
        ["radius_next", "next radius", t.radius_next],
    ];
    let figures = [];
    for row in computed {
        if row[0] in page { figures.push([[`${name}.${row[0]}`, row[1]], page[row[0]], row[2]]); }
    }
    versus(figures);
}

fn standing(name, run, page) {
    versus([
        [[`${name}.f`, "value of f"], page[0], run.f],
        [[`${name}.gradient`, "slope g"], page[1], run.gradient[0]],
        [[`${name}.hessian`, "curvature H"], page[2], run.hessian[0][0]],
    ]);
}

show(f);
note(`We start at −3.5, just past the maximum at −4, on the side of the minimum at 0. With the slope $g$
      and the curvature $H$, the model of a step $s$ is $gs + \frac{1}{2} H s^2$. Up to $x = -2$, $H$ is
      negative, and the model has no minimum.

      The **indefinite dogleg** makes the curvature positive by adding the shift $\alpha = 1.2|H|$, and
      takes Newton's step for that, $r = -g/(H + \alpha)$. Where $r$ is longer than the radius $\Delta$,
      it takes the best step within the radius that $g$ and $r$ can make up.

      Each table sets what this 1990 thesis prints beside what we compute.`);
pause();

heading("Iteration 1");
let t = run.next();
note(`$r$ is far longer than $\Delta = ${t.radius}$, and the model falls all the way to the boundary, so
      the step ends there. The ratio $\rho$ of the change in $f$ to the change in the model is above
      0.75: the step is accepted and the radius doubles.`);
beside("1", t, #{f: "30.63", gradient: "-5.25", hessian: "-9", alpha: "10.8", r: "2.92", step: "0.5",
                 x_next: "-3.0", model: "-3.75", rho: "0.968", radius_next: "1.0"});
pause();

heading("Iteration 2");
t = run.next();
note(`The same happens from $x = ${fmt(t.x[0])}$, with $\Delta = ${t.radius}$.`);
beside("2", t, #{f: "27", gradient: "-9", hessian: "-6", alpha: "7.2", r: "7.5", step: "1.0",
                 x_next: "-2.0", model: "-12", rho: "0.92", radius_next: "2.0"});
pause();

heading("Iteration 3a: no curvature at all");
let onward = step(run, #{radius: 1});
note(`We have landed on the point of inflection, and the thesis sets the radius back to 1. Now $H = 0$,
      so $\alpha = 0$ too, and $r = -g/(H + \alpha)$ does not exist. The method has no case for this.
      Our solver would go downhill to the boundary, a step of ${fmt(onward.step[0])}; the thesis backs
      up.`);
standing("3a", run, ["16", "-12", "0"]);
pause();

heading("Iteration 3b: back, and a longer step");
run.back();
run.set(#{radius: 2});
t = run.next();
note(`From $x = ${fmt(t.x[0])}$ again, $\Delta = ${t.radius}$ steps over the inflection. The model
      overrates this step: $\rho$ is between 0.25 and 0.75, so the step is accepted and the radius
      stays.`);
beside("3b", t, #{alpha: "7.2", r: "7.5", step: "2.0", x_next: "-1", model: "-30", rho: "0.73"});
show(plot(t));
pause();

heading("Iteration 4");
note(`At $x = ${fmt(run.x[0])}$ the curvature is positive, and the ordinary steps take over. The thesis
      goes on with $\Delta = 1$, though the last $\rho$ would keep the radius at ${run.radius}. The
      table of the run has only the trials that we did not undo.`);
standing("4", run, ["5.0", "-9", "6"]);
pause();
run.set(#{radius: 1});
show(run.finish());
