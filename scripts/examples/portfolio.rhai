// A portfolio of least risk for a wanted return, and the efficient frontier.
// The figures are made up: yearly returns, and their covariances.

let assets = ["bonds", "property", "shares", "ventures"];
let gain = [0.03, 0.06, 0.09, 0.13];
let C = [[0.0016, 0.0006, 0.0004, -0.0005],
         [0.0006, 0.0144, 0.0090, 0.0080],
         [0.0004, 0.0090, 0.0324, 0.0300],
         [-0.0005, 0.0080, 0.0300, 0.0900]];

def variance(w[4]) = sum(i, 1, 4, sum(j, 1, 4, C[i,j]*w[i]*w[j]))

// The text of a constraint sees the script's numbers and arrays, as a def does.
let rules = ["sum(i, 1, 4, gain[i]*w[i]) >= wanted", "sum(i, 1, 4, w[i]) = 1", "each(i, 1, 4, 0 <= w[i] <= 0.6)"];

let wanted = 0.09;
let best = minimize(variance, [0.25], #{subject_to: rules});
show(best);
show(table(["asset", "share"], [0, 1, 2, 3].map(|i| [assets[i], best.x[i]])));

// The first multiplier is the price of return in variance. Asking for a little more confirms it.
wanted += 1e-6;
let bolder = minimize(variance, best.x, #{subject_to: rules});
assert(abs((bolder.f - best.f)/1e-6 - best.multipliers[0]) < 1e-3);

let returns = linspace(0.05, 0.11, 13);
let risks = [];
for wanted in returns {
    risks.push(sqrt(minimize(variance, [0.25], #{subject_to: rules}).f));
}
show(chart(risks, returns, #{title: "The efficient frontier", x_label: "standard deviation", y_label: "return"}));

// The other way round: the greatest return for the risk of the first answer.
def income(w[4]) = sum(i, 1, 4, gain[i]*w[i])
let budget = best.f;
let richest = maximize(income, [0.25], #{subject_to: ["variance(w) <= budget", rules[1], rules[2]]});
assert(abs(richest.f - 0.09) < 1e-7);
