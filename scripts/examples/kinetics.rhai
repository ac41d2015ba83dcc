// A → B → C in two batches, of which A and B were measured. The data are made up.

let model = "A' = -k1*A; B' = k1*A - k2*B; C' = k2*B; A(0) = charge; B(0) = 0; C(0) = 0";
let rates = fit("kinetics.csv", model, #{by: "batch", derive: "best_time = log(k1/k2)/(k1 - k2)"});
show(rates);
show(plot(rates, "states"));

// A larger batch, when B is at its peak.
let peak = rates.derived.best_time.estimate;
show(simulate(model, rates.parameters + #{charge: 20}, [0, peak, 120]));
assert(rates.status == "converged" && abs(rates.parameters.k1 - 0.09) < 0.005);
