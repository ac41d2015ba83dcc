// Optimal control: turn a cart round in one second with the least effort, without passing a wall.
// This is Bryson and Denham's problem. The cart leaves p = 0 at speed 1 and must come back at
// speed -1. With the wall at 1/6 or nearer, the least of ½∫u² dt is 4/(9·wall).

let N = 60;
let h = 1/N;
let wall = 1/9;

// The position and the speed at each instant, and the force, which is constant in between.
def effort(p[N + 1], v[N + 1], u[N]) = h/2*sumsq(u)

let run = minimize(effort, #{subject_to: [
    "p[2:end] = p[1:N] + h*v[1:N] + h^2/2*u",
    "v[2:end] = v[1:N] + h*u",
    "p[1] = 0; v[1] = 1; p[end] = 0; v[end] = -1; p <= wall",
]});
show(run);
assert(abs(run.f - 4/(9*wall)) < 0.01);

let t = linspace(0, 1, N + 1);
show(chart(t, run["p"], #{title: "The cart rests against the wall", x_label: "t", y_label: "position"}));
show(chart(t[0..N], run["u"], #{title: "The force", x_label: "t", y_label: "u"}));
