// The same problems by Levenberg–Marquardt (Gardenghi and Santos 2012)

import "tables" as tables;

heading("Steihaug against Levenberg–Marquardt (Gardenghi and Santos 2012)");
note(`Sixteen test problems of Moré, Garbow and Hillstrom each give a vector $F$ of residuals, and we
      minimise $\frac{1}{2}\|F\|^2$. Table 5 of this 2012 report compares two trust-region methods. One
      finds its steps by conjugate gradients, with the exact Hessian. The other,
      **Levenberg–Marquardt**, needs only the Jacobian $J$ of $F$, and solves $(J^T J + \mu I)s = -J^T
      F$.

      For each problem we count the **trials** of a step, the **inner** iterations that find the steps,
      and the evaluations of $F$ and of the matrix. The report's counts are in brackets. A run stops
      when the gradient has shrunk to a millionth of its first length, when a step changes $F$ by at
      most $10^{-12}$, or after 300 trials.`);
pause();

heading("Conjugate gradients, with the Hessian");
tables::compared("cg", "Hessians");
pause();

heading("Levenberg–Marquardt, with the Jacobian");
tables::compared("lm", "Jacobians");
note(`Why the counts differ: the report's Levenberg–Marquardt is another program, whose radius rule and
      stopping tests it does not state. Ours runs under the same rule and tests as the other method,
      unscaled, and counts each solve of the damped system as an inner iteration.`);
