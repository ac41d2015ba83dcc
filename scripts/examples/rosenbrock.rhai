// From a formula to a minimum, with the derivatives and one trial in words.

def f(x, y) = 100(y - x^2)^2 + (1 - x)^2
show(grad(f));
show(hess(f));

let run = minimize(f, [-1.2, 1], #{strategy: "double-dogleg"});
show(run);
show(explain(run, 2));
show(plot(run));
assert(norm(run.x - [1, 1]) < 1e-8);
