// Steihaug's method on sixteen test problems (report, table 4)

import "tables" as tables;

heading("Table 4 of Gardenghi and Santos (2012)");
note(`Sixteen problems of Moré, Garbow and Hillstrom are solved with the exact Hessian and truncated
      conjugate gradients. A run stops after 300 iterations (CP −1), when ‖g‖ ≤ 1e-6·‖g₀‖ (CP 0), or
      when a step changes F by at most 1e-12 (CP 1). The report has CP 0 throughout.`);
note(`ITEXT and ITINT count outer and inner iterations. AF counts evaluations of F, and AH those of
      the Hessian; the gradient is evaluated with it, so AG is the same.`);
tables::compared("cg", "AH");
note(`Why the counts differ: the report gives neither its first radius, nor its rule for the radius,
      nor its tolerance for conjugate gradients. We take 1, nocedal-wright and 1e-12. One step
      accepted here and rejected there changes all the steps after it. The minima do not depend
      on the path, so those can be held against each other.`);
