"""Work with data, scripts and algebra. Each job writes its files into the present folder."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import casadi
import numpy as np
import symengine
from numpy.typing import ArrayLike
from problems import Problem
from rivals import Array, Peer, by_hand, ipopt, lbfgsb
from scipy.optimize import leastsq, linprog, minimize
from scipy.sparse import csr_matrix, eye, kron

RANDOM = np.random.default_rng


def table(name: str, **columns: ArrayLike) -> str:
    """A line of script that reads these columns into a variable."""
    rows = np.column_stack(list(columns.values()))
    np.savetxt(f"{name}.csv", rows, "%.17g", ",", header=",".join(columns), comments="")
    return f'let {name} = read_data("{name}.csv", #{{totals: "use"}});\n'


def matrix(name: str, entries: Array) -> str:
    columns = {f"c{j}": column for j, column in enumerate(entries.T)}
    return table(name, **columns) + f"let {name} = matrix({name});\n"


def scripted(title: str, code: str, peers: dict[str, Peer]) -> Problem:
    """The script leaves its answer in `best`."""
    Path("job.rhai").write_text(code + "\nprint(json(#{f: best, iterations: 0}));")
    return Problem(title, ["job.rhai"], peers)


def pipes(n: int = 3000) -> Problem:
    """Flows along a ring with chords, at a cost of friction, given the demand at each node."""
    random = RANDOM(1)
    tail = np.r_[np.arange(n), np.arange(n)]
    head = (tail + np.r_[np.ones(n, int), random.integers(2, 20, n)]) % n
    drag, demand = random.uniform(1, 4, 2 * n), random.normal(size=n)
    signs, links = np.r_[np.ones(2 * n), -np.ones(2 * n)], np.r_[0 : 2 * n, 0 : 2 * n]
    incidence = csr_matrix((signs, (np.r_[head, tail], links)))[1:]
    q = casadi.SX.sym("q", 2 * n)
    model = {
        "x": q,
        "f": casadi.dot(drag, (q**2 + 1) ** 1.5),
        "g": casadi.DM(incidence.tocsc()) @ q,
    }
    code = table("e", link=incidence.indices + 1, sign=incidence.data) + table("p", drag=drag)
    code += table("r", first=incidence.indptr + 1) + table("d", demand=demand[1:])
    code += f"""def cost(q[{2 * n}]) = sum(p.drag .* (q^2 + 1)^1.5)
    let best = minimize(cost, [0], #{{subject_to: ["-30 <= q <= 30", "each(i, 1, {n - 1}, \\
        sum(k, r.first[i], r.first[i+1] - 1, e.sign[k]*q[e.link[k]]) = d.demand[i])"]}}).f;"""
    peers = ipopt(model, x0=0, lbg=demand[1:], ubg=demand[1:], lbx=-30, ubx=30)
    return scripted(f"Flows in {2 * n:,} pipes", code, peers)


def charges(n: int = 70) -> Problem:
    """Charges on an ellipse that is nearly a circle."""
    angles = 2 * np.pi * (np.arange(n) + RANDOM(2).uniform(-0.4, 0.4, n)) / n
    start, (i, j) = np.r_[np.cos(angles), np.sin(angles)], np.triu_indices(n, 1)
    x, y = casadi.SX.sym("x", n), casadi.SX.sym("y", n)
    energy = casadi.sum1(((x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2) ** -0.5)
    peers = ipopt(
        {"x": casadi.vertcat(x, y), "f": energy, "g": x**2 + 1.3 * y**2}, x0=start, lbg=1, ubg=1
    )
    formula = f"sum(i, 2, {n}, sum(j, 1, i - 1, 1/sqrt((x[i] - x[j])^2 + (y[i] - y[j])^2)))"
    flags = ["--vars", f"x[{n}], y[{n}]", "--x0", ",".join(map(str, start))]
    arguments = ["minimize", formula, *flags, "--subject-to", "x^2 + 1.3*y^2 = 1"]
    return Problem(f"{n} charges on an ellipse", arguments, peers)


def car(n: int = 300) -> Problem:
    """The least time to cover a mile against drag, with each equation written out."""
    names = [f"{letter}{k}" for letter in "svu" for k in range(n + 1)] + ["T"]
    rows = ["s0", "v0", f"s{n} - 1", f"v{n}"]
    for k in range(n):
        rows.append(f"s{k + 1} - s{k} - T/{2 * n}*(v{k} + v{k + 1})")
        rows.append(f"v{k + 1} - v{k} - T/{2 * n}*(u{k} + u{k + 1} - v{k}**2 - v{k + 1}**2)")
    z = casadi.SX.sym("z", len(names))
    scope = {name: z[k] for k, name in enumerate(names)}
    model = {"x": z, "f": z[-1], "g": casadi.vertcat(*(eval(row, scope) for row in rows))}
    lower = np.r_[np.full(2 * n + 2, -np.inf), np.full(n + 1, -1), 0.1]
    start = np.r_[np.linspace(0, 1, n + 1), np.full(n + 1, 0.5), np.zeros(n + 1), 2]
    peers = ipopt(model, x0=start, lbg=0, ubg=0, lbx=lower, ubx=np.r_[-lower[:-1], np.inf])
    bounds = [f"-1 <= u{k} <= 1" for k in range(n + 1)] + ["T >= 0.1"]
    Path("rows.txt").write_text("\n".join([f"{row} = 0" for row in rows] + bounds))
    flags = [
        "--vars",
        ",".join(names),
        "--x0",
        ",".join(map(str, start)),
        "--subject-to",
        "@rows.txt",
    ]
    return Problem(
        f"Least time, {len(rows)} equations written out", ["minimize", "T", *flags], peers
    )


def dense_qp(n: int = 600) -> Problem:
    """The dual of a support vector machine with a Gaussian kernel."""
    random = RANDOM(3)
    points = random.normal(size=(n, 4))
    labels = np.sign(np.sin(2 * points[:, 0]) + points[:, 1])
    kernel = np.exp(-((points[:, None] - points) ** 2).sum(2)).round(6) * np.outer(labels, labels)

    def by(name: str) -> Callable[[], float]:
        h, a = casadi.DM(kernel), casadi.DM(labels).T
        solver = casadi.conic("qp", name, {"h": h.sparsity(), "a": a.sparsity()})
        return lambda: float(solver(h=h, g=-1, a=a, lba=0, uba=0, lbx=0, ubx=2)["cost"])

    code = matrix("K", kernel) + table("d", y=labels)
    code += f"""def dual(a[{n}]) = a'*K*a/2 - sum(a)
    let best = minimize(dual, [0], #{{subject_to: "0 <= a <= 2; dot(d.y, a) = 0"}}).f;"""
    peers: dict[str, Peer] = {"DAQP": lambda: by("daqp"), "PIQP": lambda: by("piqp")}
    return scripted(f"A dense QP, n = {n}", code, peers)


def assignment(n: int = 150) -> Problem:
    costs = RANDOM(4).uniform(1, 99, (n, n)).round(1)
    rows = np.ones((1, n))
    sums = {
        "A_eq": kron(eye(n), rows),
        "b_eq": rows[0],
        "A_ub": kron(rows, eye(n)),
        "b_ub": 2 * rows[0],
    }
    code = matrix("C", costs)
    code += f"""def cost(X[{n},{n}]) = sum(C .* X)
    let best = minimize(cost, [0], #{{subject_to: ["X >= 0", "each(i, 1, {n}, sum(X[i,:]) = 1)",
        "each(j, 1, {n}, sum(X[:,j]) <= 2)"]}}).f;"""
    peers = {"HiGHS": by_hand(lambda: float(linprog(costs.ravel(), **sums).fun))}
    return scripted(f"An assignment LP, {n} × {n}", code, peers)


def embedding(n: int = 1500, links: int = 25_000) -> Problem:
    """Places in three dimensions from noisy squares of distances, held near a first guess."""
    random = RANDOM(5)
    places, i = random.normal(size=(n, 3)), random.integers(n, size=links)
    j = (i + random.integers(1, n, links)) % n
    seen = ((places[i] - places[j]) ** 2).sum(1) + random.normal(0, 0.1, links)
    guess = (places + random.normal(0, 0.3, places.shape)).ravel()
    difference = (eye(n, format="csr")[i] - eye(n, format="csr")[j]).tocsr()

    def both(x: Array) -> tuple[float, Array]:
        gaps = difference @ x.reshape(-1, 3)
        miss, shift = (gaps * gaps).sum(1) - seen, x - guess
        slope = 4 * (difference.T @ (miss[:, None] * gaps)).ravel() + 2 * shift
        return float(miss @ miss + shift @ shift), slope

    code = table("e", i=3 * i, j=3 * j, seen=seen) + table("g", x=guess)
    gap = "sum(a, 1, 3, (x[e.i[k] + a] - x[e.j[k] + a])^2)"
    code += f"""def stress(x[{3 * n}]) = sum(k, 1, {links}, ({gap} - e.seen[k])^2) + sumsq(x - g.x)
    let best = minimize(stress, g.x).f;"""
    return scripted(
        f"{n:,} places from {links:,} distances", code, {"L-BFGS-B": lbfgsb(both, guess)}
    )


def squares(
    residuals: Callable[[Array], Array], slopes: Callable[[Array], Any], start: ArrayLike
) -> float:
    miss = leastsq(residuals, start, Dfun=slopes, col_deriv=True, full_output=True)[2]["fvec"]
    return float(miss @ miss)


def spectrum(lines: int = 14, rows: int = 30_000) -> Problem:
    random, t = RANDOM(6), np.linspace(0, lines, rows)
    start = np.r_[np.ones(lines), np.arange(lines) + 0.5, np.full(lines, 0.1)]

    def parts(p: Array) -> tuple[Array, Array, Array, Array]:
        a, c, w = p.reshape(3, -1, 1)
        return a, w, (z := (t - c) / w), 1 / (1 + z * z)

    def model(p: Array) -> Array:
        return np.asarray(p[:lines] @ parts(p)[3])

    def slopes(p: Array) -> Array:
        a, w, z, shape = parts(p)
        return np.vstack([shape, (by_centre := 2 * a * z * shape**2 / w), by_centre * z])

    y = model(start + random.uniform(-0.03, 0.03, start.size)) + random.normal(0, 0.02, rows)
    names = [f"{letter}{k}" for letter in "acw" for k in range(lines)]
    terms = " + ".join(f"a{k}/(1 + ((t - c{k})/w{k})^2)" for k in range(lines))
    starts = ", ".join(f"{name}: {value}" for name, value in zip(names, start, strict=True))
    code = (
        table("d", t=t, y=y) + f'let best = fit(d, "y = {terms}", #{{start: #{{{starts}}}}}).rss;'
    )
    peers = {"MINPACK": by_hand(lambda: squares(lambda p: model(p) - y, slopes, start))}
    return scripted(f"A fit of {3 * lines} parameters to {rows:,} rows", code, peers)


def assays(count: int = 1500) -> Problem:
    random, s = RANDOM(7), np.geomspace(0.05, 20, 24)
    top, half = random.uniform(1, 3, (2, count))
    rates = (top * s[:, None] / (half + s[:, None]) + random.normal(0, 0.03, (24, count))).round(4)

    def one(v: Array) -> float:
        def slopes(p: Array) -> list[Array]:
            return [share := s / (p[1] + s), -p[0] * share / (p[1] + s)]

        return squares(lambda p: p[0] * s / (p[1] + s) - v, slopes, [2, 2])

    code = table("wells", **{f"w{k}": v for k, v in enumerate(rates.T)}) + table("d", s=s)
    code += """let best = 0.0;
    for v in wells.values() {
        best += fit(#{s: d.s, v: v}, "v = V*s/(K + s)", #{start: #{V: 2, K: 2}}).rss;
    }"""
    return scripted(
        f"{count:,} small fits", code, {"MINPACK": by_hand(lambda: sum(map(one, rates.T)))}
    )


def designs(count: int = 800) -> Problem:
    """The open box of least area, for each of many volumes."""

    def one(volume: float) -> float:
        def area(p: Array) -> tuple[float, list[float]]:
            a, b, h = p
            return a * b + 2 * h * (a + b), [b + 2 * h, a + 2 * h, 2 * (a + b)]

        rule = {"type": "eq", "fun": lambda p: p.prod() - volume, "jac": lambda p: p.prod() / p}
        given = {"jac": True, "constraints": rule, "bounds": [(0.2, 1.5)] * 3, "tol": 1e-10}
        return float(minimize(area, [1, 1, 1], method="SLSQP", **given).fun)

    code = f"""def area(a, b, h) = a*b + 2*h*(a + b)
    let best = 0.0;
    for volume in linspace(0.5, 3, {count}) {{
        let rules = "a*b*h = volume; 0.2 <= a <= 1.5; 0.2 <= b <= 1.5; 0.2 <= h <= 1.5";
        best += minimize(area, [1, 1, 1], #{{subject_to: rules}}).f;
    }}"""
    peers = {"SLSQP": by_hand(lambda: sum(map(one, np.linspace(0.5, 3, count))))}
    return scripted(f"{count} small constrained designs", code, peers)


def springs(n: int = 4000, count: int = 25_000) -> Problem:
    random = RANDOM(8)
    i = random.integers(n - 20, size=count)
    j, rest = i + random.integers(1, 21, count), random.uniform(0.1, 1, count).round(3)

    def both(x: Array) -> tuple[float, Array]:
        root = np.sqrt(1 + (gap := x[i] - x[j] - rest) ** 2)
        pull = gap / root
        return float(root.sum() + x @ x / 100), np.bincount(i, pull, n) - np.bincount(
            j, pull, n
        ) + x / 50

    terms = [f"sqrt(1 + (x{a} - x{b} - {c})^2)" for a, b, c in zip(i, j, rest, strict=True)]
    Path("sum.txt").write_text(" + ".join(terms + [f"x{k}^2/100" for k in range(n)]))
    arguments = ["minimize", "@sum.txt", "--x0", ",".join("0" * n)]
    return Problem(
        f"{count + n:,} terms written out", arguments, {"L-BFGS-B": lbfgsb(both, np.zeros(n))}
    )


def algebra(title: str, code: str, work: Callable[[], str]) -> Problem:
    """Both print an answer. These rows compare times alone; the tests check such answers."""
    peers = {"SymEngine": by_hand(lambda: float(not work()))}
    return scripted(title, f'let best = if `${{{code}}}` == "" {{ 1 }} else {{ 0 }};', peers)


def printed_hessian(n: int = 25) -> Problem:
    text = (
        "sqrt("
        + " + ".join(f"cosh(x{k} - x{(k + 3) % n})*(2 + sin(x{(k + 1) % n}))" for k in range(n))
        + ")"
    )
    f, x = symengine.sympify(text), symengine.symbols(f"x0:{n}")

    def work() -> str:
        return "".join(str(f.diff(a).diff(b)) for k, a in enumerate(x) for b in x[: k + 1])

    return algebra(f"A printed Hessian, n = {n}", f'hess(formula("{text}"))', work)


def expansion() -> Problem:
    text = "(a + 2*b - c + d + 3)^9*(a*b - c + d - 1)^7"
    f = symengine.sympify(text.replace("^", "**"))
    return algebra(
        "A product multiplied out", f'expand(formula("{text}"))', lambda: str(f.expand())
    )


def script_loop(steps: int = 500_000) -> Problem:
    def orbit() -> float:
        x, v, total = 1.0, 0.0, 0.0
        for k in range(steps):
            v += 0.002 * ((1 - x * x) * v - x + 0.1 * math.sin(0.002 * k))
            x += 0.002 * v
            total += x * x
        return total

    code = f"""let x = 1.0; let v = 0.0; let best = 0.0;
    for k in 0..{steps} {{
        v += 0.002*((1 - x*x)*v - x + 0.1*sin(0.002*k)); x += 0.002*v; best += x*x;
    }}"""
    return scripted("A script's own arithmetic", code, {"Python": by_hand(orbit)})


def closure(n: int = 40) -> Problem:
    def chain(x: list[float]) -> float:
        return (
            sum(math.cosh(x[k] - x[k - 1]) + (x[k] - k / n) ** 2 for k in range(1, n)) + x[0] ** 2
        )

    code = f"""let best = minimize(|x| {{
        let s = 0.0; for k in 1..{n} {{ s += cosh(x[k] - x[k-1]) + (x[k] - k/{n})^2; }} s + x[0]^2
    }}, zeros({n})).f;"""
    peer = by_hand(
        lambda: float(minimize(lambda x: chain(x.tolist()), np.zeros(n), method="L-BFGS-B").fun)
    )
    return scripted(f"A closure of {n} variables", code, {"L-BFGS-B": peer})


KINDS: list[Callable[[], Problem]] = [
    pipes,
    charges,
    car,
    dense_qp,
    assignment,
    embedding,
    spectrum,
    assays,
    designs,
    springs,
    printed_hessian,
    expansion,
    script_loop,
    closure,
]
