// An SIR model of an outbreak among 2500, from counts of the infectious alone. The data are made up.

let model = "S' = -b*S*I/2500; I' = b*S*I/2500 - g*I; S(0) = 2500 - I0; I(0) = I0";
let outbreak = fit("epidemic.csv", model, #{time: "day", loss: "poisson", derive: "R0 = b/g"});
show(outbreak);
show(plot(outbreak));
show(predict(outbreak, [50, 60]));
assert(abs(outbreak.derived.R0.estimate - 2.6) < 0.15);
