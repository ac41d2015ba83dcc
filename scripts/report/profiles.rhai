// Performance profiles of the two methods (report, figure 3)

import "tables" as tables;

heading("Performance profiles (Gardenghi and Santos 2012, figure 3)");
note(`For each problem, divide a method's cost by the least cost of any method. A profile shows, for
      each τ, the share of problems on which that ratio is at most τ. Its height at τ = 1 tells how
      often a method is the cheapest, and how soon it reaches the top tells how bad its worst case is.`);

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

let costs = [[2, "evaluations of F"], [3, "matrix evaluations"], [0, "outer iterations"], [1, "inner iterations"]];
for cost in costs {
    pause();
    let k = cost[0];
    let cg = ours.cg.map(|counts| counts[k]);
    let lm = ours.lm.map(|counts| counts[k]);
    let their_cg = pages.map(|page| page.cg[k + 1]);
    let their_lm = pages.map(|page| page.lm[k + 1]);
    heading(`By ${cost[1]}`);
    note(`In our runs, conjugate gradients are cheaper on ${wins(cg, lm)} problems and Levenberg–Marquardt on
          ${wins(lm, cg)}. In the report's table 5, it is ${wins(their_cg, their_lm)} and ${wins(their_lm, their_cg)}.`);
    show(profile(#{"conjugate gradients": cg, "Levenberg–Marquardt": lm}, `${cost[1]}, our runs`));
    show(profile(#{"conjugate gradients": their_cg, "Levenberg–Marquardt": their_lm}, `${cost[1]}, as printed`));
}
