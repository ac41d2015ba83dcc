// Three dose–response curves that differ only in their potency. The data are made up.

let shared = fit("dose-response.csv", "effect = low + (high - low)/(1 + (ec50[drug]/dose)^h)",
                 #{derive: "potency[drug] = ec50[control]/ec50[drug]"});
show(shared);
show(plot(shared));

// Do the curves need a slope each?
let apart = fit("dose-response.csv", "effect = low + (high - low)/(1 + (ec50[drug]/dose)^h[drug])");
let verdict = compare(shared, apart);
show(verdict);
assert(verdict.nested && verdict.p_value > 0.05, "one slope serves all three");
