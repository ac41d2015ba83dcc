// Steihaug's method on Rosenbrock's function (report, figure 1)

heading("Rosenbrock's function (Gardenghi and Santos 2012, figure 1)");
let p = problem("ROS");
show(p);
note(`The report minimises half the sum of these squares with the exact Hessian. Each step comes from
      conjugate gradients, stopped at the boundary or at negative curvature (its algorithm 3). It
      does not give its radius rule; we take nocedal-wright and a first radius of 1.`);
let run = start(p, #{strategy: "steihaug", hessian: "exact", rule: "nocedal-wright", radius: 1, gtol_rel: 1e-6});
pause();
show(explain(run.next()));
pause();

heading("The whole run");
show(trace(run.finish()));
note(`The path finds the floor of the valley at once, and then follows its bend. Steps that overshoot
      the bend are rejected. The run ends at ${fmt(run.x)} after ${run.iterations} trials; the report's
      table 4 has 22, under its own rule.`);
show(plot(run));
