// Steihaug's method on sixteen test problems (Gardenghi and Santos 2012)

import "tables" as tables;

heading("Sixteen problems by Steihaug's method (Gardenghi and Santos 2012)");
note(`Sixteen test problems of Moré, Garbow and Hillstrom each give a vector $F$ of residuals, and we
      minimise $\frac{1}{2}\|F\|^2$. **Steihaug's method** finds each step by conjugate gradients on the
      quadratic model, with the exact Hessian, and stops them at the boundary of the region or at
      negative curvature. We repeat table 4 of this 2012 report.

      A run stops when the gradient has shrunk to a millionth of its first length, when a step changes
      $F$ by at most $10^{-12}$, or after 300 trials. In the report, the gradient stops every run.`);
note(`For each problem we count the **trials** of a step, the **inner** iterations of conjugate
      gradients, and the evaluations of $F$ and of the Hessian. The report's counts are in brackets.`);
pause();
tables::compared("cg", "Hessians");
note(`Why the counts differ: the report gives neither its first radius, nor its rule for the radius, nor
      its tolerance for conjugate gradients. We take 1, the rule of Nocedal and Wright's textbook, and
      $10^{-12}$. One step accepted here and rejected there changes all the steps after it. The minima
      do not depend on the path, so those can be held against each other.`);
