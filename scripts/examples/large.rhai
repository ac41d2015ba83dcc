// A hundred thousand variables: a chain of springs, each pulled by an exponential force.

def energy(u) = (n + 1)/2*(u[1]^2 + u[n]^2 + sum(i, 1, n - 1, (u[i+1] - u[i])^2)) +
    sum(i, 1, n, exp(u[i]))/(n + 1)
show(grad(energy));

let run = minimize(energy, [0], #{n: 100000});
show(run);
assert(run.status == "converged");
