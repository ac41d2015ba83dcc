// trustlab notebook 1

// %% 1
// This tour runs cells for you, in a notebook of its own. You can type any of them yourself
// afterwards. A function is a formula after `def`, and it is echoed as it was understood.
def f(x, y) = 100(y - x^2)^2 + (1 - x)^2

// %% 2
// Derivatives are symbolic. With a point after f, they are numbers.
grad(f)

// %% 3
// `solve` finds a point where the gradient is zero, and `classify` tells what kind it is.
classify(f, solve(grad(f), [0, 0]).x)

// %% 4
// A trust-region method builds a quadratic model of f, and trusts it within a radius Δ. `start`
// sets up a run without moving. `next` makes one trial: a step in the region, and a verdict on it.
let run = start(f, [-1.2, 1], #{strategy: "dogleg", radius: 0.3});

// %% 5
run.next()

// %% 6
// ρ is the fall in f over the fall that the model predicted. Near 1, the model was right. Ask why
// the step was what it was:
explain(run)

// %% 7
// Or look. The dogleg runs down the gradient to the Cauchy point and then heads for Newton's.
// The hook curve holds the best step for each radius.
plot(run, 1)

// %% 8
// A run is like a program in a debugger. Go back, change something, and try again.
run.back(); run.set(#{radius: 0.05, strategy: "hook"}); run.next()

// %% 9
// What would the other strategies do from here?
compare(run, #{radius: 0.17}).table

// %% 10
// Let it run to the end. `minimize(f, x0)` does all of this at once, and needs no options.
run.finish()

// %% 11
plot(run)

// %% 12
// The same solver fits data. Any name that is not a column is a parameter. In place of the map,
// give the name of a CSV or xlsx file.
fit(#{t: [0, 1, 2, 3, 4], y: [5.1, 3.0, 1.9, 1.1, 0.7]}, "y = a*exp(-k*t)")

// %% 13
// That is the tour. Tab completes names, and :help NAME has an example for each function. :replay
// lists worked examples. :save keeps your cells as a script, and :export notes.html keeps them
// with their results.
