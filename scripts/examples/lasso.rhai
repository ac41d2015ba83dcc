// The lasso, with its penalty chosen by five-fold cross-validation.
// The data are made up: of 20 features, three matter.

let features = random(100, 20, #{normal: true, seed: 1});
let truth = zeros(20);
truth[0..3] = [3, -2, 1.5];
let measured = features*truth + random(100, #{normal: true});

let X = features;
let y = measured;
let lam = 1.0;
def lasso(b[20]) = sumsq(y - X*b)/(2*len(y)) + lam*norm(b, 1)

let rows = to_array(vector(0..100));
let penalties = exp(linspace(0, -5, 11));
let errors = zeros(11);
for fold in 0..5 {
    let train = rows.filter(|i| i % 5 != fold);
    let test = rows.filter(|i| i % 5 == fold);
    X = features[train];
    y = measured[train];
    for k in 0..11 {
        lam = penalties[k];
        errors[k] += sumsq(measured[test] - features[test]*minimize(lasso).x)/100;
    }
}
show(chart(penalties, errors, #{title: "Cross-validation", x_label: "penalty", y_label: "mean squared error", log_x: true}));

X = features;
y = measured;
lam = penalties[to_array(errors).index_of(min(errors))];
let b = minimize(lasso)["b"];
show(table(#{estimate: b, truth: truth}));
assert(norm(b - truth, inf) < 0.5);
