// Gaussian elimination as Gram–Schmidt conjugation (Gardenghi and Santos 2012)

heading("Elimination is conjugation (Gardenghi and Santos 2012)");
let a = matrix([[8, 2, 1], [2, 6, 3], [1, 3, 4]]);
show(a);
note(`Two directions are **conjugate** for this matrix $A$ if $d_i^T A d_j = 0$. We make the unit
      vectors conjugate by Gram–Schmidt, and keep them as the rows of a matrix $T$. Each subtraction
      turns out to be a row operation of Gaussian elimination, so that $TA$ ends as its upper triangle.
      Each table sets what this 2012 report prints beside what we compute.`);
let found = gram_schmidt(a);

let printed = [["0.25", "0", "5.5", "2.75"], ["0.125", "0", "2.75", "3.875"], ["0.5", "0", "0", "2.5"]];
for (page, k) in printed {
    pause();
    let one = found.steps[k];
    heading(`Operation ${k + 1}`);
    note(`Direction ${one.row} loses $(d_i^T A d_j)/(d_j^T A d_j) = ${fmt(one.times)}$ times direction
          ${one.minus_row}, and becomes ${fmt(one.direction)}. In $TA$, that clears column
          ${one.minus_row} of row ${one.row}.`);
    let figures = [[[`${k + 1}.multiplier`, "multiplier"], page[0], one.times]];
    for j in 0..3 {
        let label = [`${k + 1}.row[${j + 1}]`, `new row ${one.row}, column ${j + 1}`];
        figures.push([label, page[j + 1], one.row_of_TA[j]]);
    }
    versus(figures);
}
pause();

heading("The directions are conjugate");
note("$TAT^T$ is diagonal, and its diagonal holds the pivots:");
show(found.directions*a*transpose(found.directions));
note(`Conjugate gradients build such directions from the residuals, and need only the last one each
      time. They solve $Ax = b$ in at most $n$ steps; here $b = A \cdot (1, 1, 1)$.`);
show(cg(a, a*[1, 1, 1]));
