// The double dogleg step (Carrillo López 1990)

heading("The double dogleg step (Carrillo López 1990, example 2)");
def f(x1, x2) = x1^4 + x1^2 + x2^2
let x = [1, 1];
let radius = 0.75;
let s = step(f, x, #{strategy: "double-dogleg", radius: radius});

show(f);
note(`We want a step $s$ from $x = ${fmt(x)}$ that lowers the model $g^T s + \frac{1}{2} s^T H s$, where
      $g$ is the gradient and $H$ the Hessian, and is no longer than $\Delta = ${radius}$. Newton's step
      $s_N = -H^{-1} g = ${fmt(s.newton)}$ is too long.

      The best step for each radius lies on the curve $s(\mu) = -(H + \mu I)^{-1} g$, and each point of
      it costs a factorisation. The double dogleg factors nothing more: it replaces the curve with three
      straight legs. Each table sets what this 1990 thesis prints beside what we compute.`);
versus([[["newton_norm", "length of Newton's step"], "1.088", s.newton_norm]]);
pause();

heading("The first leg");
note(`It runs down the gradient to the **Cauchy point**, where the model is least along that line:

      $$s_C = -\frac{\|g\|^2}{g^T H g} g.$$

      This point is inside the region, so the path goes on.`);
versus([
    [["cauchy[1]", "Cauchy step, along x1"], "-0.469", s.cauchy[0]],
    [["cauchy[2]", "Cauchy step, along x2"], "-0.156", s.cauchy[1]],
    [["cauchy_norm", "its length"], "0.494", s.cauchy_norm],
]);
pause();

heading("The second leg");
note(`It heads for $\eta s_N$, a point short of Newton's. The model keeps falling along the leg for any
      $\eta$ from $\gamma$ to 1, where

      $$\gamma = \frac{\|g\|^4}{(g^T H g)(g^T H^{-1} g)}.$$

      The thesis takes $\eta = 0.8\gamma + 0.2$. The end of this leg is outside the region, so the third
      leg, on to $s_N$, is not needed.`);
versus([
    [["gamma", "least share γ of Newton's step"], "0.684", s.gamma],
    [["eta", "share η that is taken"], "0.747", s.eta],
    [["eta_newton[1]", "end of the leg, along x1"], "-0.320", s.eta_newton[0]],
    [["eta_newton[2]", "end of the leg, along x2"], "-0.747", s.eta_newton[1]],
    [["eta_newton_norm", "its distance from x"], "0.813", s.eta_newton_norm],
]);
pause();

heading("Where the path leaves the region");
note(`$\|s_C + \lambda(\eta s_N - s_C)\| = \Delta$ is a quadratic equation in $\lambda$. Its positive
      root gives the step.`);
versus([
    [["lambda", "share λ of the second leg"], "0.867", s.lambda],
    [["step[1]", "step, along x1"], "-0.340", s.step[0]],
    [["step[2]", "step, along x2"], "-0.669", s.step[1]],
    [["x_next[1]", "new point, x1"], "0.660", s.x_trial[0]],
    [["x_next[2]", "new point, x2"], "0.331", s.x_trial[1]],
]);
let single = step(f, x, #{strategy: "dogleg", radius: radius});
note(`The step gets ${fmt(100*s.share, 3)}% of the best reduction of the model in the region. The
      single dogleg, with η = 1, gets ${fmt(100*single.share, 3)}%.`);
show(plot(s));
