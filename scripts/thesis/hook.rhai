// The hook step, by Newton's method on μ (thesis V.1, example 1)

heading("The hook step (Carrillo López 1990, V.1, example 1)");
def f(x1, x2) = x1^4 + x1^2 + x2^2
let x = [1, 1];
let radius = 0.5;
let s = step(f, x, #{strategy: "hook", radius: radius});

show(f);
note(`We stand at x = ${fmt(x)} and trust the quadratic model within Δ = ${radius}. There the
      gradient is g = ${fmt(grad(f, x))}, and the Hessian H has the diagonal
      ${fmt(diag(hess(f, x)))} and zeros elsewhere.`);
note(`Newton's step sN = −H⁻¹g = ${fmt(s.newton)} goes to the bottom of the model. The hook step
      accepts any length from 0.75Δ to 1.5Δ, but this one is ${fmt(s.newton_norm/radius, 3)}Δ. So
      we look along the curve s(μ) = −(H + μI)⁻¹g, which shortens as μ grows, for a root of
      φ(μ) = ‖s(μ)‖ − Δ (V.1).`);
versus([
    ["gradient_norm", "6.325", norm(s.gradient)],
    ["newton_norm", "1.088", s.newton_norm],
]);
pause();

heading("Bounds on μ");
note(`φ falls and is convex, so its tangent at μ = 0 meets zero before φ does. With
      φ′(μ) = −sᵀ(H + μI)⁻¹s/‖s‖ (V.4), that gives the lower bound −φ(0)/φ′(0). And since
      ‖s(μ)‖ < ‖g‖/μ, the root is below ‖g‖/Δ.`);
versus([
    ["phi(0)", "0.588", s.phi],
    ["phi'(0)", "-0.472", s.phi_slope],
    ["lower", "1.250", s.lower],
    ["upper", "12.649", s.upper],
]);
pause();

heading("Iteration 1");
let first = s.iterates[0];
note(`No earlier step suggests a μ, so the safeguard (V.10) picks
      μ₀ = max(√(lower·upper), upper/1000). The step s(μ₀) is ${fmt(first.norm/radius, 3)}Δ long.
      That is near enough to the boundary, so the search ends at its first try.`);
versus([
    ["mu0", "3.97", first.mu],
    ["s(mu0)[1]", "-0.334", s.step[0]],
    ["s(mu0)[2]", "-0.335", s.step[1]],
    ["norm_s(mu0)", "0.473", s.step_norm],
    ["x_next[1]", "0.666", s.x_trial[0]],
    ["x_next[2]", "0.665", s.x_trial[1]],
]);
show(plot(s));
pause();

heading("Iteration 2, which the method does not need");
// A narrow band of lengths makes the solver go on.
let finer = step(f, x, #{strategy: "hook", radius: radius, hook_min: 0.99, hook_max: 1.01});
let second = finer.iterates[1];
note(`To show how fast the search is, the thesis goes one further. The update (V.8) is Newton's
      on φ, stretched by the factor ‖s‖/Δ: μ₁ = μ₀ − (‖s‖/Δ)·φ/φ′.`);
versus([
    ["phi(mu0)", "-0.027", first.phi],
    ["phi'(mu0)", "-0.053", first.phi_slope],
    ["mu1", "3.49", second.mu],
    ["s(mu1)[1]", "-0.343", second.step[0]],
    ["s(mu1)[2]", "-0.364", second.step[1]],
    ["norm_s(mu1)", "0.5003624", second.norm],
]);
show(plot(finer, "mu"));
note(`The length is now within ${fmt(100*abs(second.norm/radius - 1), 2)}% of Δ. Little was gained:
      the first step already had ${fmt(100*s.share, 3)}% of the best reduction of the model.`);
