// The hard case, where no s(μ) reaches the boundary (thesis III.2)

heading("The hard case (Carrillo López 1990, end of III.2)");
def m(s1, s2) = s2 + (s2^2 - s1^2)/2
let g = grad(m, [0, 0]);
let h = hess(m, [0, 0]);
let radius = 1;

show(m);
note(`This model has g = ${fmt(g)} and a diagonal H. It is a saddle, so its least value in any region
      is on the boundary. By lemma 2, that point solves (H + μI)s = −g for some μ ≥ −λ₁, where λ₁ is
      the lowest eigenvalue of H. The usual way to find it is to solve ‖s(μ)‖ = Δ for μ.`);
versus([
    ["lambda_1", "-1", eigenvalues(h)[0]],
    ["lambda_2", "1", eigenvalues(h)[1]],
]);
pause();

heading("The equation has no root");
let s = step(m, [0, 0], #{strategy: "exact", radius: radius});
note(`As μ falls to −λ₁, ‖s(μ)‖ usually grows without bound. But here g has no part along the
      eigenvector of λ₁, so s(μ) = (0, −1/(1 + μ)), and its length only rises to a limit. For any
      larger Δ, such as ${radius}, no μ will do.`);
versus([
    ["limit_norm", "0.5", norm(s.r)],
    ["limit_norm_squared", "0.5", norm(s.r)^2, "1/(1 + μ) is the length itself, but is printed as its square"],
]);
show(plot(s, "mu"));
pause();

heading("The way out");
note(`The thesis leaves the case there. Moré and Sorensen finish it. At μ = −λ₁ = ${fmt(s.mu)}, H + μI is
      singular, so any multiple of its null vector q, which lies along s1, can be added to
      r = ${fmt(s.r)} and still solve the equation. ξ = ${fmt(s.xi)} brings r + ξq to the boundary.`);
note(`That step lowers the model by ${fmt(s.predicted_reduction)}. Strategies that see only g and its
      products with H never find q:`);
show(compare(m, [0, 0], #{radius: radius, strategy: ["exact", "indefinite-dogleg-a", "steihaug", "cauchy"]}));
