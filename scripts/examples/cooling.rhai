// Fits Newton's law of cooling. The data are made up: 21 + 68·exp(−t/14), with noise and one
// misread value. Run it from this folder, or give the file: trustlab cooling.rhai FILE

let file = if ARGS.is_empty() { "cooling.csv" } else { ARGS[0] };
let model = "`Temp (C)` = room + rise*exp(-`Time (min)`/tau)";
let guess = #{room: 20, rise: 50, tau: 10};

heading("Least squares");
let plain = fit(file, model, #{start: guess});
show(plain);
show(plot(plain, "residuals"));

heading("A robust loss, which the misread value cannot pull");
let robust = fit(file, model, #{start: guess, loss: "cauchy"});
show(robust);
show(plot(robust));
show(predict(robust, [45, 60]));
assert(abs(robust.parameters.tau - 14) < abs(plain.parameters.tau - 14));
