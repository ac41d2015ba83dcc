// The same problems by Levenberg–Marquardt (report, table 5)

import "tables" as tables;

heading("Table 5 of Gardenghi and Santos (2012)");
note(`The report sets its conjugate-gradient method against Levenberg–Marquardt, which needs only
      the Jacobian J. ITEXT and ITINT count outer and inner iterations, AF evaluations of F, and AH
      or AJ evaluations of the matrix. CP is the stopping test, as in the replay table-4.`);

heading("Conjugate gradients, with the Hessian");
tables::compared("cg", "AH");
pause();

heading("Levenberg–Marquardt, with the Jacobian");
tables::compared("lm", "AJ");
note(`Why the counts differ: the report's Levenberg–Marquardt is another program, whose radius rule
      and stopping tests it does not state. Ours runs under the rule and tests of table 4, unscaled,
      and counts each solve of the damped system as an inner iteration.`);
