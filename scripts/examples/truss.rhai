// A design sweep: the lightest truss of two steel tubes, as its load grows. The units are N and mm.
// The tubes have the diameter d, and meet at the height H over a span of 2B.

let P = 150000;
let B = 750;
let t = 2.5;
let E = 210000;

def length(H) = hypot(B, H)
def stress(d, H) = P*length(H)/(2*pi*d*t*H)
def mass(d, H) = 7.85e-6*2*pi*d*t*length(H)
let limits = [
    "yielding: stress(d, H) <= 400",
    "buckling: stress(d, H) <= pi^2*E*(d^2 + t^2)/(8*length(H)^2)",
    "10 <= d <= 200; 100 <= H <= 1500",
];

let run = minimize(mass, #{subject_to: limits});
show(run);
show(sensitivity(run, "P"));

let loads = linspace(50000, 400000, 15);
let designs = [];
for P in loads {
    run = minimize(mass, run, #{subject_to: limits});
    designs.push(#{P: P, d: run["d"], H: run["H"], mass: run.f, buckles: run["buckling"].active});
}
designs = table(designs);
show(designs);
show(chart(loads/1000, designs.mass, #{title: "The lightest truss", x_label: "load (kN)", y_label: "mass (kg)"}));

// Once buckling no longer binds, the best height is half the span.
assert(abs(run["H"] - B) < 1e-6);
