// Where two curves meet, by Powell's dogleg; and a pair that never meet.

let crossing = "x^2 + y^2 = 4; y = exp(x) - 1";
let exact = solve(crossing, [2, 2]);
let secant = solve(crossing, [2, 2], #{hessian: "broyden"});
show(exact);
note(`Broyden's update evaluates the Jacobian ${secant.evaluations.gradient} times, against ${exact.evaluations.gradient}.`);
assert(norm(exact.x - secant.x) < 1e-8);

let apart = solve("x^2 + y^2 = 1; (x - 3)^2 + y^2 = 1", [1, 1]);
show(apart);
assert(apart.status == "no-root");
