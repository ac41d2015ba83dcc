// Steihaug's method on Beale's function (Gardenghi and Santos 2012)

heading("Beale's function (Gardenghi and Santos 2012)");
let p = problem("BEA");
show(p);
note(`We minimise half the sum of the squares of these residuals, as a 2012 report by Gardenghi and
      Santos does. **Steihaug's method** finds each step by conjugate gradients on the quadratic model,
      and stops them at the boundary of the region or at a direction of negative curvature. The report
      does not say how it changes the radius; we start at 1, and take the rule of Nocedal and Wright's
      textbook.`);
let run = start(p, #{strategy: "steihaug", hessian: "exact", rule: "nocedal-wright", radius: 1, gtol_rel: 1e-6});
note(`At the start, no residual changes with $x_1$, and the Hessian has the eigenvalues
      ${fmt(eigenvalues(run.hessian))}: the model is a saddle.`);
pause();
show(explain(run.next()));
pause();

heading("The whole run");
show(trace(run.finish()));
note(`The report only draws this run. Ours ends at ${fmt(run.x)} after ${run.iterations} trials.`);
show(plot(run, "regions"));
