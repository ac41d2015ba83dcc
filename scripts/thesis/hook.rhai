// The hook step, by Newton's method on μ (Carrillo López 1990)

heading("The hook step (Carrillo López 1990, example 1)");
def f(x1, x2) = x1^4 + x1^2 + x2^2
let x = [1, 1];
let radius = 0.5;
let s = step(f, x, #{strategy: "hook", radius: radius});

show(f);
note(`A trust-region method replaces $f$ near $x$ by the model $m(s) = f + g^T s + \frac{1}{2} s^T H s$,
      where $g$ is the gradient and $H$ the Hessian, and trusts it for steps up to the radius $\Delta$.
      Here $x = ${fmt(x)}$, $\Delta = ${radius}$, $g = ${fmt(grad(f, x))}$, and $H$ has the diagonal
      ${fmt(diag(hess(f, x)))} and zeros elsewhere. Each table sets what this 1990 thesis prints beside
      what we compute.`);
note(`Newton's step $s_N = -H^{-1} g = ${fmt(s.newton)}$ goes to the bottom of the model. The hook step
      accepts any length from $0.75\Delta$ to $1.5\Delta$, but this one is
      ${fmt(s.newton_norm/radius, 3)} times $\Delta$.`);
versus([
    [["gradient_norm", "length of the gradient"], "6.325", norm(s.gradient)],
    [["newton_norm", "length of Newton's step"], "1.088", s.newton_norm],
]);
pause();

heading("Bounds on μ");
note(`So we look along the curve $s(\mu) = -(H + \mu I)^{-1} g$, which starts at Newton's step and
      shortens as $\mu$ grows. It meets the boundary at the root of

      $$\varphi(\mu) = \|s(\mu)\| - \Delta, \quad \varphi'(\mu) = -\frac{s^T (H + \mu I)^{-1}
      s}{\|s\|}.$$

      $\varphi$ falls and is convex, so its tangent at $\mu = 0$ meets zero before $\varphi$ does. That
      gives the lower bound $-\varphi(0)/\varphi'(0)$. And since $\|s(\mu)\| < \|g\|/\mu$, the root is
      below $\|g\|/\Delta$.`);
versus([
    [["phi(0)", "excess length φ(0)"], "0.588", s.phi],
    [["phi'(0)", "its slope φ′(0)"], "-0.472", s.phi_slope],
    [["lower", "lower bound on μ"], "1.250", s.lower],
    [["upper", "upper bound on μ"], "12.649", s.upper],
]);
pause();

heading("Iteration 1");
let first = s.iterates[0];
note(`No earlier step suggests a $\mu$, so we take the geometric mean of the bounds, but no less than a
      thousandth of the upper one. The step $s(\mu_0)$ is ${fmt(first.norm/radius, 3)} times $\Delta$
      long. That is near enough to the boundary, so the search ends at its first try.`);
versus([
    [["mu0", "first guess μ₀"], "3.97", first.mu],
    [["s(mu0)[1]", "step, along x1"], "-0.334", s.step[0]],
    [["s(mu0)[2]", "step, along x2"], "-0.335", s.step[1]],
    [["norm_s(mu0)", "length of the step"], "0.473", s.step_norm],
    [["x_next[1]", "new point, x1"], "0.666", s.x_trial[0]],
    [["x_next[2]", "new point, x2"], "0.665", s.x_trial[1]],
]);
show(plot(s));
pause();

heading("Iteration 2, which the method does not need");
// A narrow band of lengths makes the solver go on.
let finer = step(f, x, #{strategy: "hook", radius: radius, hook_min: 0.99, hook_max: 1.01});
let second = finer.iterates[1];
note(`To show how fast the search is, the thesis goes one further. The update is Newton's on $\varphi$,
      stretched because $\varphi$ is more like a hyperbola than a line:

      $$\mu_1 = \mu_0 - \frac{\|s\|}{\Delta} \cdot \frac{\varphi(\mu_0)}{\varphi'(\mu_0)}.$$`);
versus([
    [["phi(mu0)", "excess length φ(μ₀)"], "-0.027", first.phi],
    [["phi'(mu0)", "its slope φ′(μ₀)"], "-0.053", first.phi_slope],
    [["mu1", "second guess μ₁"], "3.49", second.mu],
    [["s(mu1)[1]", "step, along x1"], "-0.343", second.step[0]],
    [["s(mu1)[2]", "step, along x2"], "-0.364", second.step[1]],
    [["norm_s(mu1)", "length of the step"], "0.5003624", second.norm],
]);
note(`The length is now within ${fmt(100*abs(second.norm/radius - 1), 2)}% of Δ. Little was gained:
      the first step already had ${fmt(100*s.share, 3)}% of the best reduction of the model.`);
show(plot(finer, "mu"));
