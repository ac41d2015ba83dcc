// The double dogleg step (thesis V.2, example 2)

heading("The double dogleg step (Carrillo López 1990, V.2, example 2)");
def f(x1, x2) = x1^4 + x1^2 + x2^2
let x = [1, 1];
let radius = 0.75;
let s = step(f, x, #{strategy: "double-dogleg", radius: radius});

show(f);
note(`At x = ${fmt(x)}, with Δ = ${radius}, Newton's step sN = −H⁻¹g = ${fmt(s.newton)} leaves the
      region. The hook step would now factor H + μI for several μ. The double dogleg factors
      nothing more: it replaces the curve s(μ) with three straight legs.`);
versus([["newton_norm", "1.088", s.newton_norm]]);
pause();

heading("The first leg");
note(`It runs down the gradient to the Cauchy point sC = −(‖g‖²/gᵀHg)·g, where the model is least
      along that line. This point is inside the region, so the path goes on.`);
versus([
    ["cauchy[1]", "-0.469", s.cauchy[0]],
    ["cauchy[2]", "-0.156", s.cauchy[1]],
    ["cauchy_norm", "0.494", s.cauchy_norm],
]);
pause();

heading("The second leg");
note(`It heads for η·sN, a point short of Newton's. With γ = ‖g‖⁴/((gᵀHg)(gᵀH⁻¹g)), any η from γ to
      1 keeps the model falling along the leg; the thesis takes η = 0.8γ + 0.2. The end of this leg
      is outside the region, so the third leg, on to sN, is not needed.`);
versus([
    ["gamma", "0.684", s.gamma],
    ["eta", "0.747", s.eta],
    ["eta_newton[1]", "-0.320", s.eta_newton[0]],
    ["eta_newton[2]", "-0.747", s.eta_newton[1]],
    ["eta_newton_norm", "0.813", s.eta_newton_norm],
]);
pause();

heading("Where the path leaves the region");
note(`‖sC + λ(η·sN − sC)‖ = Δ is a quadratic equation in λ. Its positive root gives the step.`);
versus([
    ["lambda", "0.867", s.lambda],
    ["step[1]", "-0.340", s.step[0]],
    ["step[2]", "-0.669", s.step[1]],
    ["x_next[1]", "0.660", s.x_trial[0]],
    ["x_next[2]", "0.331", s.x_trial[1]],
]);
show(plot(s));
let single = step(f, x, #{strategy: "dogleg", radius: radius});
note(`The step gets ${fmt(100*s.share, 3)}% of the best reduction of the model in the region. The
      single dogleg, with η = 1, gets ${fmt(100*single.share, 3)}%.`);
