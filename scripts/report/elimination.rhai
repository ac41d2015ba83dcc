// Gaussian elimination as Gram–Schmidt conjugation (report, section 2)

heading("Elimination is conjugation (Gardenghi and Santos 2012)");
let a = matrix([[8, 2, 1], [2, 6, 3], [1, 3, 4]]);
show(a);
note(`Two directions are conjugate for this matrix A if dᵢᵀAdⱼ = 0. We make the unit vectors conjugate
      by Gram–Schmidt, and keep them as the rows of T. The report shows that each subtraction is a
      row operation of Gaussian elimination, so that TA ends as the upper triangle U (28).`);
let found = gram_schmidt(a);

let printed = [["0.25", "0", "5.5", "2.75"], ["0.125", "0", "2.75", "3.875"], ["0.5", "0", "0", "2.5"]];
for (page, k) in printed {
    pause();
    let one = found.steps[k];
    heading(`Operation ${k + 1}`);
    note(`Direction ${one.row} loses dᵢᵀAdⱼ/dⱼᵀAdⱼ = ${fmt(one.times)} times direction ${one.minus_row}, and becomes
          ${fmt(one.direction)}. In TA, that clears column ${one.minus_row} of row ${one.row}.`);
    let figures = [[`${k + 1}.multiplier`, page[0], one.times]];
    for j in 0..3 { figures.push([`${k + 1}.row[${j + 1}]`, page[j + 1], one.row_of_TA[j]]); }
    versus(figures);
}
pause();

heading("The directions are conjugate");
note("TATᵀ is diagonal, and its diagonal holds the pivots:");
show(found.directions*a*transpose(found.directions));
note(`Conjugate gradients build such directions from the residuals, and need only the last one each
      time. They solve Ax = b in at most n steps; here b = A·(1, 1, 1).`);
show(cg(a, a*[1, 1, 1]));
