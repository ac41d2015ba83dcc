// A line search beside a trust region: one keeps its direction, and the other turns

heading("Newton's step is too long");
def f(x, y) = sqrt(1 + x^2) + y^2/2
let x0 = [2, 1];

show(f);
note(`$f$ is convex, and least at the origin. But it is nearly straight in $x$, so the model overshoots:
      at (2, 1), Newton's step is $p = (-x(1 + x^2), -y) = (-10, -1)$.`);
pause();

heading("A line search shortens it");
let search = minimize(f, x0, #{strategy: "newton", line_search: "exact"});
let along = search.trace.filter(|trial| trial.verdict == "accepted")[0];
note(`The search looks only at $\varphi(\alpha) = f(x + \alpha p)$. Whatever $\alpha$ it finds, the step
      has ten times as much of $x$ as of $y$. So $y$ hardly moves, though the model is exact in it.`);
versus([
    [["search_ratio", "step in x over step in y"], "10.0000", along.step[0]/along.step[1]],
    [["search_y", "y after the exact search"], "0.7921", x0[1] + along.step[1]],
    [["search_f", "f there"], "1.3168", along.f_trial],
], "by algebra");
show(plot(minimize(f, x0, #{strategy: "newton", line_search: "wolfe"}), 1, "line"));
pause();

heading("A trust region chooses the length first");
let region = minimize(f, x0, #{strategy: "exact", radius: norm(along.step)});
let within = region.trace[0];
note(`Give the region the length that the search found. The step is now $-(H + \mu I)^{-1}g$, which turns
      from Newton's direction towards $-g$ as the radius shrinks. One value of $f$ gains more than the
      whole search did.`);
versus([
    [["region_y", "y after the step"], "0.2687", x0[1] + within.step[1]],
    [["region_f", "f there"], "1.0370", within.f_trial],
], "by algebra");
assert(within.f_trial < along.f_trial, "the step that turns is the better one here");
assert(search.status == "converged" && region.status == "converged", "both reach the origin");
show(plot([search, region]));
