// The figures of tables 4 and 5 in Gardenghi and Santos (2012), and the runs that answer to them.
// The other scripts of this folder import it.

// For each problem: ‖F‖ at the end, then the counts of outer iterations, inner iterations,
// evaluations of F, and evaluations of the Hessian or the Jacobian.
fn printed() {
    [
        #{name: "ROS", cg: ["0.34654e-8", 22, 43, 23, 22], lm: ["0.0", 18, 51, 19, 14]},
        #{name: "FRF", cg: ["0.69988e1", 7, 14, 8, 8], lm: ["0.69988e1", 40, 95, 41, 28]},
        #{name: "JSF", cg: ["0.11151e2", 8, 16, 9, 9], lm: ["0.11151e2", 19, 49, 20, 9]},
        #{name: "BARD", cg: ["0.90635e-1", 14, 42, 15, 14], lm: ["0.90635e-1", 5, 5, 6, 6]},
        #{name: "MEY", cg: ["0.93779e1", 216, 826, 217, 199], lm: ["0.93779e1", 143, 299, 144, 124]},
        #{name: "BTB", cg: ["0.92759e-4", 13, 34, 14, 13], lm: ["0.62754e-10", 12, 34, 13, 12]},
        #{name: "POWS", cg: ["0.75374e-3", 12, 48, 13, 13], lm: ["0.19361e-3", 8, 8, 9, 9]},
        #{name: "KOF", cg: ["0.17535e-1", 11, 35, 12, 11], lm: ["0.17536e-1", 12, 43, 13, 11]},
        #{name: "BDF", cg: ["0.29295e3", 7, 33, 8, 8], lm: ["0.29295e3", 40, 127, 41, 24]},
        #{name: "OS1", cg: ["0.73924e-2", 40, 201, 41, 34], lm: ["0.73924e-2", 18, 35, 19, 16]},
        #{name: "OS2", cg: ["0.20034e0", 22, 179, 23, 19], lm: ["0.20034e0", 14, 38, 15, 14]},
        #{name: "WAT", cg: ["0.22180e-3", 12, 149, 13, 13], lm: ["0.38213e-4", 4, 6, 5, 5]},
        #{name: "BAL", cg: ["0.89312e-5", 6, 13, 7, 7], lm: ["0.19146e-9", 14, 23, 15, 11]},
        #{name: "LPC", cg: ["0.67082e1", 3, 3, 4, 4], lm: ["0.67082e1", 4, 7, 5, 5]},
        #{name: "LP1", cg: ["0.34826e1", 2, 1, 3, 2], lm: ["0.34826e1", 2, 6, 3, 3]},
        #{name: "LP1Z", cg: ["0.36917e1", 2, 1, 3, 2], lm: ["0.36917e1", 1, 2, 2, 2]},
    ]
}

// The report's three stopping tests. It does not give its radius rule.
fn solved(name, method) {
    let options = #{rule: "nocedal-wright", radius: 1, max_iter: 300, gtol_rel: 1e-6, vartol: 1e-12};
    options += if method == "cg" {
        #{strategy: "steihaug", hessian: "exact"}
    } else {
        #{strategy: "levenberg-marquardt", hessian: "gauss-newton", scale: "none"}
    };
    lsq(problem(name), options)
}

// The counts of a run, in the order of the printed ones. They are those that the steps need: F at
// the start and at each trial, and a matrix at each point. `run.evaluations` adds the stopping tests.
fn counts(run) {
    let points = 1 + run.trace.filter(|trial| trial.accepted).len();
    [run.iterations, run.inner_iterations, 1 + run.iterations, points]
}

// The test that ended a run.
fn criterion(run) {
    if run.status == "iteration-limit" { "limit" } else if run.reason.contains("vartol") { "change" } else { "gradient" }
}

// The problem that the report knows by this code.
fn title(code) {
    let shorter = #{LPC: "Linear, full rank", LP1: "Linear, rank 1", LP1Z: "Linear, rank 1, zeros"};
    shorter.get(code) ?? problem(code).name
}

// Shows our counts beside the printed ones, and then the final norms.
fn compared(method, matrices) {
    let rows = [];
    let norms = [];
    let zeros = [];
    for page in printed() {
        let run = solved(page.name, method);
        let theirs = page[method];
        let row = [title(page.name), criterion(run)];
        for (count, k) in counts(run) { row.push(`${count} (${theirs[k + 1]})`); }
        rows.push(row);
        if parse_float(theirs[0]) > 1e-3 {
            norms.push([[`${page.name}.${method}`, title(page.name)], theirs[0], run.residual_norm]);
        } else {
            zeros.push([title(page.name), theirs[0], run.residual_norm]);
        }
    }
    show(table(["problem", "stop", "trials", "inner", "F", matrices], rows));
    pause();
    note(`The length $\|F\|$ at the end, where the minimum is not near zero:`);
    versus(norms);
    pause();
    note(`Near zero, $\|F\|$ only tells where the stopping test happened to catch a run:`);
    show(table(["problem", "printed", "computed"], zeros));
}
