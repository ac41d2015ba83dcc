// Through negative and zero curvature to the minimum (thesis VI, second run)

heading("From negative curvature to a minimum (Carrillo López 1990, VI)");
def f(x) = x^3 + 6*x^2
let run = start(f, [-3.5], #{strategy: "indefinite-dogleg-b", c3: 1.2, rule: "thesis", radius: 0.5});

// The figures of a trial that the thesis prints, in the order of the calculation.
fn beside(name, t, page) {
    let computed = [
        ["f", t.f], ["gradient", t.gradient[0]], ["hessian", t.hessian[0][0]], ["alpha", t.alpha],
        ["r", t.r[0]], ["step", t.step[0]], ["x_next", t.x_trial[0]],
        ["model", -t.predicted_reduction], ["rho", t.rho], ["radius_next", t.radius_next],
    ];
    let figures = [];
    for pair in computed {
        if pair[0] in page { figures.push([`${name}.${pair[0]}`, page[pair[0]], pair[1]]); }
    }
    versus(figures);
}

fn standing(name, run, page) {
    versus([
        [`${name}.f`, page[0], run.f],
        [`${name}.gradient`, page[1], run.gradient[0]],
        [`${name}.hessian`, page[2], run.hessian[0][0]],
    ]);
}

show(f);
note(`We start at −3.5, just past the maximum at −4, on the side of the minimum at 0. H is negative
      up to x = −2. Algorithm 3, the indefinite dogleg B, shifts it by α = c₃·|H| with c₃ = 1.2, and
      takes r = −g/(H + α). Where r reaches beyond the region, the model is minimised over the
      part of the span of g and r that lies inside.`);
pause();

heading("Iteration 1");
let t = run.next();
note(`r is far longer than Δ = ${t.radius}, and the model falls all the way to the boundary, so the
      step ends there. ρ, the change in f over the change gs + ½Hs² in the model, is above 0.75:
      the step is accepted and the radius doubles.`);
beside("1", t, #{f: "30.63", gradient: "-5.25", hessian: "-9", alpha: "10.8", r: "2.92", step: "0.5",
                 x_next: "-3.0", model: "-3.75", rho: "0.968", radius_next: "1.0"});
pause();

heading("Iteration 2");
t = run.next();
note(`The same happens from x = ${fmt(t.x[0])}, with Δ = ${t.radius}.`);
beside("2", t, #{f: "27", gradient: "-9", hessian: "-6", alpha: "7.2", r: "7.5", step: "1.0",
                 x_next: "-2.0", model: "-12", rho: "0.92", radius_next: "2.0"});
pause();

heading("Iteration 3a: no curvature at all");
let onward = step(run, #{radius: 1});
note(`We have landed on the point of inflection, and the thesis sets the radius back to 1. Now H = 0,
      so α = 0 too, and r = −g/(H + α) does not exist. The algorithm has no case for this. The
      solver would follow −g to the boundary, a step of ${fmt(onward.step[0])}; the thesis backs up.`);
standing("3a", run, ["16", "-12", "0"]);
pause();

heading("Iteration 3b: back, and a longer step");
run.back();
run.set(#{radius: 2});
t = run.next();
note(`From x = ${fmt(t.x[0])} again, Δ = ${t.radius} steps over the inflection. The model overrates
      this step: ρ is between 0.25 and 0.75, so the step is accepted and the radius stays.`);
beside("3b", t, #{alpha: "7.2", r: "7.5", step: "2.0", x_next: "-1", model: "-30", rho: "0.73"});
show(plot(t));
pause();

heading("Iteration 4");
note(`At x = ${fmt(run.x[0])} the curvature is positive, and the ordinary steps take over. The thesis
      goes on with Δ = 1, where its rule of chapter VII would keep ${run.radius}. The table below
      has only the trials that we did not undo.`);
standing("4", run, ["5.0", "-9", "6"]);
run.set(#{radius: 1});
show(run.finish());
