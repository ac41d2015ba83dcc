// Steihaug's method on Beale's function (report, figure 2)

heading("Beale's function (Gardenghi and Santos 2012, figure 2)");
let p = problem("BEA");
show(p);
note(`The report minimises half the sum of these squares with the exact Hessian. Each step comes from
      conjugate gradients, stopped at the boundary or at negative curvature (its algorithm 3). It
      does not give its radius rule; we take nocedal-wright and a first radius of 1.`);
let run = start(p, #{strategy: "steihaug", hessian: "exact", rule: "nocedal-wright", radius: 1, gtol_rel: 1e-6});
pause();
note(`At the start, no residual changes with x1, and the Hessian has the eigenvalues
      ${fmt(eigenvalues(run.hessian))}: the model is a saddle.`);
show(explain(run.next()));
pause();

heading("The whole run");
show(trace(run.finish()));
note(`The report only draws this run. Ours ends at ${fmt(run.x)} after ${run.iterations} trials.`);
show(plot(run));
