// A portfolio of least risk for a wanted return, and the efficient frontier.
// The figures are made up: yearly returns, and their covariances.

let assets = ["bonds", "property", "shares", "ventures"];
let gain = [0.03, 0.06, 0.09, 0.13];
let C = [[0.0016, 0.0006, 0.0004, -0.0005],
         [0.0006, 0.0144, 0.0090, 0.0080],
         [0.0004, 0.0090, 0.0324, 0.0300],
         [-0.0005, 0.0080, 0.0300, 0.0900]];
let wanted = 0.09;

def variance(w[4]) = w'*C*w
let rules = "income: gain'*w >= wanted; budget: sum(w) = 1; 0 <= w <= 0.6";

let best = minimize(variance, #{subject_to: rules});
show(best);
show(table(#{asset: assets, share: best["w"]}));

// The price of return in variance is both a multiplier and a sensitivity.
assert(abs(best["income"].multiplier - sensitivity(best, "wanted").f) < 1e-9);

let returns = linspace(0.05, 0.11, 13);
let risks = [];
for wanted in returns {
    best = minimize(variance, best, #{subject_to: rules});
    risks.push(sqrt(best.f));
}
show(chart(risks, returns, #{title: "The efficient frontier", x_label: "standard deviation", y_label: "return"}));
