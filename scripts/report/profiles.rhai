// Performance profiles of two methods (Gardenghi and Santos 2012)

import "tables" as tables;

heading("Performance profiles (Gardenghi and Santos 2012)");
note(`A 2012 report solves sixteen least-squares problems by a trust region with conjugate gradients,
      and by Levenberg–Marquardt. Which is cheaper?

      For each problem, divide a method's cost by the least cost of any method. A **performance
      profile** shows, for each $\tau$, the share of problems on which that ratio is at most $\tau$. Its
      height at $\tau = 1$ tells how often a method is the cheapest, and how soon it reaches the top
      tells how bad its worst case is.`);

let pages = tables::printed();
let ours = #{cg: [], lm: []};
for page in pages {
    for method in ["cg", "lm"] { ours[method].push(tables::counts(tables::solved(page.name, method))); }
}

fn wins(a, b) {
    let count = 0;
    for (cost, k) in a { if cost < b[k] { count += 1; } }
    count
}

let costs = [
    [2, "evaluations of F", "the evaluations of the vector of residuals, F"],
    [3, "matrix evaluations", "Hessians for the one method, and Jacobians for the other"],
    [0, "outer iterations", "the steps that are tried"],
    [1, "inner iterations", "the iterations that go into finding those steps"],
];
for cost in costs {
    pause();
    let k = cost[0];
    let cg = ours.cg.map(|counts| counts[k]);
    let lm = ours.lm.map(|counts| counts[k]);
    let their_cg = pages.map(|page| page.cg[k + 1]);
    let their_lm = pages.map(|page| page.lm[k + 1]);
    heading(`By ${cost[1]}`);
    note(`This counts ${cost[2]}. In our runs, conjugate gradients are cheaper on ${wins(cg, lm)}
          problems and Levenberg–Marquardt on ${wins(lm, cg)}. By the report's own counts, it is
          ${wins(their_cg, their_lm)} and ${wins(their_lm, their_cg)}.`);
    show(profile(#{"conjugate gradients": cg, "Levenberg–Marquardt": lm}, `${cost[1]}, our runs`));
    show(profile(#{"conjugate gradients": their_cg, "Levenberg–Marquardt": their_lm}, `${cost[1]}, as printed`));
}
