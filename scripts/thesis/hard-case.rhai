// The hard case, where no s(μ) reaches the boundary (Carrillo López 1990)

heading("The hard case (Carrillo López 1990, chapter III)");
def m(s1, s2) = s2 + (s2^2 - s1^2)/2
let g = grad(m, [0, 0]);
let h = hess(m, [0, 0]);
let radius = 1;

show(m);
note(`This model has the gradient $g = ${fmt(g)}$ and a diagonal Hessian $H$. It is a saddle, so its
      least value in any region $\|s\| \le \Delta$ is on the boundary. A point of the boundary is the
      least exactly when

      $$(H + \mu I)s = -g$$

      for some $\mu \ge 0$ that leaves $H + \mu I$ with no negative eigenvalue. So $\mu \ge -\lambda_1$,
      where $\lambda_1$ is the lowest eigenvalue of $H$. The usual way on is to call the solution
      $s(\mu)$, and solve $\|s(\mu)\| = \Delta$ for $\mu$. Each table sets what this 1990 thesis prints
      beside what we compute.`);
versus([
    [["lambda_1", "lowest eigenvalue λ₁"], "-1", eigenvalues(h)[0]],
    [["lambda_2", "other eigenvalue λ₂"], "1", eigenvalues(h)[1]],
]);
pause();

heading("The equation has no root");
let s = step(m, [0, 0], #{strategy: "exact", radius: radius});
note(`As $\mu$ falls to $-\lambda_1$, $\|s(\mu)\|$ usually grows without bound. But here $g$ has no part
      along the eigenvector of $\lambda_1$, so $s(\mu) = (0, -1/(1 + \mu))$, and its length only rises
      to a limit. For any larger $\Delta$, such as ${radius}, no $\mu$ will do.`);
versus([
    [["limit_norm", "limit of the length"], "0.5", norm(s.r)],
    [["limit_norm_squared", "limit of its square"], "0.5", norm(s.r)^2, "1/(1 + μ) is the length itself, but is printed as its square"],
]);
show(plot(s, "mu"));
pause();

heading("The way out");
note(`The thesis leaves the case there. Moré and Sorensen finish it. At $\mu = -\lambda_1 =
      ${fmt(s.mu)}$, $H + \mu I$ is singular. So any multiple of its null vector $q$, which lies along
      $s_1$, can be added to the limit $r = ${fmt(s.r)}$ and still solve the equation. $\xi =
      ${fmt(s.xi)}$ brings $r + \xi q$ to the boundary.`);
note(`That step lowers the model by ${fmt(s.predicted_reduction)}. Strategies that see only $g$ and its
      products with $H$ never find $q$:`);
show(compare(m, [0, 0], #{radius: radius, strategy: ["exact", "indefinite-dogleg-a", "steihaug", "cauchy"]}));
