// Noise defeats finite differences, and a model that interpolates the values gets through

heading("A bowl with a ripple");
def bowl(x, y) = (x - 1)^2 + 10(y - 2)^2
let noisy = |p| bowl(p) + 0.001*sin(1e8*(p[0] + 2*p[1]));
let x0 = [3, 3];

show(bowl);
note(`A simulator gives this bowl with a ripple of height 0.001, and no derivatives. A central difference
      with the step $h$ then has an error of about $0.001/h$. The usual $h$ is near $10^{-5}$, so the
      error is near 100, where the true slopes are 4 and 20.`);
pause();

heading("Finite differences");
let differenced = minimize(noisy, x0, #{strategy: "dogleg", max_evals: 300});
note(`The dogleg method ends as *${differenced.status}* after ${differenced.evaluations.f} values. It has
      followed the ripple, and the bowl is still ${fmt(bowl(differenced.x), 2)} above its minimum.`);
pause();

heading("Interpolation");
let run = minimize(noisy, x0, #{strategy: "derivative-free", radius: 1});
note(`The first four trials sample $f$ at a distance of 1 along each axis, where the ripple is a small
      part of each difference. The quadratic through the five values is the bowl, but for the ripple.`);
versus([
    [["sample_1", "f at (4, 3)"], "19.00", run.trace[0].f_trial],
    [["sample_2", "f at (2, 3)"], "11.00", run.trace[1].f_trial],
    [["sample_3", "f at (3, 4)"], "44.00", run.trace[2].f_trial],
    [["sample_4", "f at (3, 2)"], "4.00", run.trace[3].f_trial],
    [["first_step", "f after the step to (2, 2)"], "1.00", run.trace[4].f_trial],
], "by algebra");
show(plot(run, 5));
pause();

heading("A point makes way");
note(`Six points determine a quadratic in two variables. From then on each new value takes the place of
      an old one: one that is far away, and without which the rest stay well placed.`);
show(plot(run, 6));
pause();

heading("The end");
note(`As the points draw together, the model's errors stop falling. The method then measures the noise,
      from the scatter of a few values about a parabola. The true deviation is $0.001/\sqrt{2}$. The judge
      samples $f$ far enough out to stand clear of that, and says how well the minimum is known.`);
show(run);
assert(run.status == "converged" && bowl(run.x) <= run.accuracy.f, "the stated accuracy holds");
assert(bowl(differenced.x) > 1, "finite differences stop far from the minimum");
versus([
    [["end_x", "x at the end"], "1.0", run.x[0]],
    [["end_y", "y at the end"], "2.0", run.x[1]],
], "by algebra");
