// Three dose–response curves that differ only in their potency. The data are made up.

let common = fit("dose-response.csv", "effect = low + (high - low)/(1 + (ec50[drug]/dose)^h)",
                 #{derive: "potency[drug] = ec50[control]/ec50[drug]"});
show(common);
show(plot(common));

// Do the curves need a slope each?
let apart = fit("dose-response.csv", "effect = low + (high - low)/(1 + (ec50[drug]/dose)^h[drug])");
let verdict = compare(common, apart);
show(verdict);
assert(verdict.nested && verdict.p_value > 0.05, "one slope serves all three");
