// Optimal control: turn a cart round in one second with the least effort, without passing a wall.
// This is Bryson and Denham's problem. The cart leaves p = 0 at speed 1 and must come back at
// speed -1. With the wall at 1/6 or nearer, the least of ½∫u² dt is 4/(9·wall).

let steps = 60;
let h = 1/steps;
let wall = 1/9;

// The position and the speed at each instant, and the force, which is constant in between.
def effort(p[steps + 1], v[steps + 1], u[steps]) = h/2*sum(k, 1, steps, u[k]^2)

let run = minimize(effort, [0], #{subject_to: [
    "each(k, 1, steps, p[k + 1] = p[k] + h*v[k] + h^2/2*u[k])",
    "each(k, 1, steps, v[k + 1] = v[k] + h*u[k])",
    "p[1] = 0; v[1] = 1; p[steps + 1] = 0; v[steps + 1] = -1",
    "each(k, 2, steps, p[k] <= wall)",
]});
show(run);
assert(abs(run.f - 4/(9*wall)) < 0.01);

// run.x lists p, then v, then u.
let times = [];
let position = [];
let force = [];
for k in 0..steps {
    times.push(k*h);
    position.push(run.x[k]);
    force.push(run.x[2*(steps + 1) + k]);
}
show(chart(times, position, #{title: "The cart rests against the wall", x_label: "t", y_label: "position"}));
show(chart(times, force, #{title: "The force", x_label: "t", y_label: "u"}));
