// Steihaug's method on Rosenbrock's function (Gardenghi and Santos 2012)

heading("Rosenbrock's function (Gardenghi and Santos 2012)");
let p = problem("ROS");
show(p);
note(`We minimise half the sum of the squares of these residuals, as a 2012 report by Gardenghi and
      Santos does. **Steihaug's method** finds each step by conjugate gradients on the quadratic model,
      and stops them at the boundary of the region or at a direction of negative curvature. The report
      does not say how it changes the radius; we start at 1, and take the rule of Nocedal and Wright's
      textbook.`);
let run = start(p, #{strategy: "steihaug", hessian: "exact", rule: "nocedal-wright", radius: 1, gtol_rel: 1e-6});
pause();
show(explain(run.next()));
pause();

heading("The whole run");
note(`Each row is a trial: a step of length $\|s\|$ within the radius $\Delta$, judged by the ratio $\rho$ of
      the fall in $f$ to the fall in the model.`);
show(run.finish());
note(`The path finds the floor of the valley at once, and then follows its bend. Steps that overshoot
      the bend are rejected. The run ends at ${fmt(run.x)} after ${run.iterations} trials; the report
      counts 22, under its own rule.`);
show(plot(run, "regions"));
