"""Time trustlab side by side with SciPy, NumPy and IPOPT.

Each time is the least of a few runs. trustlab's is that of its whole process, JSON included,
except in the one row that says "in process". The peers' imports are timed only in the row for a
whole small process, and IPOPT's building of its problem in no other.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import casadi
import numpy as np
from kinds import KINDS
from problems import ARROWHEAD, PROBLEMS, ROSENBROCK, Problem, rosenbrock, sized
from rivals import QUIET, Array, Timed, best, best_threaded, ipopt
from scipy.optimize import curve_fit, minimize

ROOT = Path(__file__).resolve().parent.parent
BINARY = os.path.abspath(os.environ.get("TRUSTLAB", str(ROOT / "target/release/trustlab")))
CHAINS = {
    "rosenbrock": (ROSENBROCK, "-1.2,1"),
    "engval1": ("sum(i, 1, n-1, (x[i]^2 + x[i+1]^2)^2 - 4*x[i] + 3)", "2"),
    "arwhead": (ARROWHEAD, "1"),
    "bratu": (
        "(n+1)/2*(x[1]^2 + x[n]^2 + sum(i, 1, n-1, (x[i+1] - x[i])^2))"
        " + sum(i, 1, n, exp(x[i]))/(n+1)",
        "0",
    ),
}


def trustlab(arguments: list[str], runs: int = 5, key: str = "f", check: bool = True) -> Timed:
    with tempfile.TemporaryFile() as output:

        def run() -> float:
            output.seek(0)
            flags = [] if arguments[0].endswith(".rhai") else ["--json"]
            return subprocess.run(
                [BINARY, *arguments, *flags], stdout=output, check=check
            ).returncode

        seconds = best(run, runs).seconds
        output.seek(0)
        answer = json.load(output)
    return Timed(seconds, answer[key], answer["iterations"])


def peak_bytes(arguments: list[str]) -> int:
    """Measured from a small parent, since a child's peak starts at its parent's size."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    return 1024 * int(subprocess.check_output([sys.executable, "-c", script, BINARY, *arguments]))


def report(work: str, ours: Timed, theirs: Timed) -> float:
    ratio = theirs.seconds / ours.seconds
    times = f"{ours.seconds:.3g} s | {theirs.seconds:.3g} s | {ratio:.2f}x"
    print(f"| {work} | {times} | {ours.f:.12g} | {theirs.f:.12g} |", flush=True)
    return ratio


def race(problem: Problem) -> float:
    """Against the fastest peer that reaches the best value, if one does. trustlab must reach it."""
    ours, results = trustlab(problem.arguments, runs=4), {}
    for name, prepare in problem.peers.items():
        began = time.perf_counter()
        work = prepare()
        building = time.perf_counter() - began
        results[f"{name}, built in {building:.2f} s" if building > 0.01 else name] = best_threaded(
            work
        )
    least = min(timed.f for timed in [ours, *results.values()])
    enough = least + 1e-6 * max(1, abs(least))
    if ours.f > enough:
        sys.exit(f"{problem.title}: trustlab reached {ours.f}, and a peer {least}")
    name = min(results, key=lambda name: (results[name].f > enough, results[name].seconds))
    caveat = "" if results[name].f <= enough else ", which ends higher"
    memory = f"{peak_bytes(problem.arguments) / 1e6:.0f} MB"
    return report(f"{problem.title}, in {memory}; {name}{caveat}", ours, results[name])


def races() -> None:
    means = []
    for problems in (PROBLEMS, KINDS):
        means.append([race(problem()) for problem in problems])
        print(f"| Geometric mean | | | {geometric_mean(means[-1]):.2f}x | | |")
    print(f"| Geometric mean of all | | | {geometric_mean(means[0] + means[1]):.2f}x | | |")


def small() -> None:
    script = (
        "import casadi; x = casadi.MX.sym('x', 2); f = 100*(x[1] - x[0]**2)**2 + (1 - x[0])**2;"
        f"print(float(casadi.nlpsol('s', 'ipopt', {{'x': x, 'f': f}}, {QUIET})(x0=[-1.2, 1])['f']))"
    )
    ours = trustlab(["minimize", "100*(y - x^2)^2 + (1 - x)^2", "--x0", "-1.2,1"], runs=50)
    theirs = best(lambda: float(subprocess.check_output([sys.executable, "-c", script])), 5)
    report("Rosenbrock, n = 2, whole process; CasADi and IPOPT", ours, theirs)


def in_process() -> None:
    lines = subprocess.check_output(
        ["cargo", "bench", "-q", "--bench", "speed"], cwd=ROOT, text=True
    )
    *gradients, solve = [line.replace(",", "").split() for line in lines.splitlines() if line]
    ours = Timed(float(solve[2]), float(solve[5]))
    report(
        "Rosenbrock, n = 2, in process; trust-ncg",
        ours,
        best(rosenbrock(2).peers["trust-ncg"](), 100),
    )
    for words in gradients:
        work = f"Value and gradient of {words[1]}; a Rust loop"
        report(work, Timed(float(words[2]), np.nan), Timed(float(words[6]), np.nan))


def chains(n: int = 100_000) -> None:
    x, total, squares = casadi.MX.sym("x", n), casadi.sum1, casadi.sumsqr
    stretch = x[0] ** 2 + x[-1] ** 2 + squares(x[1:] - x[:-1])
    forms: dict[str, Any] = {
        "rosenbrock": 100 * squares(x[1::2] - x[::2] ** 2) + squares(1 - x[::2]),
        "engval1": total((x[:-1] ** 2 + x[1:] ** 2) ** 2 - 4 * x[:-1] + 3),
        "arwhead": total((x[:-1] ** 2 + x[-1] ** 2) ** 2 - 4 * x[:-1] + 3),
        "bratu": (n + 1) / 2 * stretch + total(casadi.exp(x)) / (n + 1),
    }
    race(rosenbrock(n))
    for name, (formula, start) in CHAINS.items():
        peer = ipopt({"x": x, "f": forms[name]}, x0=np.resize(json.loads(f"[{start}]"), n))
        race(Problem(f"{name}, n = {n:,}", sized(formula, start, n), peer))


def dense() -> None:
    """Extended Rosenbrock, with a term that couples every pair of variables."""
    n = 500
    formula = ROSENBROCK + " + sum(i, 1, n, x[i]^2 - 1)^2/n"

    def value_and_gradient(x: Array) -> tuple[float, Array]:
        a, b, excess = x[::2], x[1::2], x @ x - n
        valley, rest, gradient = b - a * a, 1 - a, 4 * excess / n * x
        gradient[::2] += -400 * a * valley - 2 * rest
        gradient[1::2] += 200 * valley
        return float(100 * valley @ valley + rest @ rest + excess**2 / n), gradient

    def hessian(x: Array) -> Array:
        a, b, odd = x[::2], x[1::2], np.arange(0, n, 2)
        matrix: Array = np.outer(8 / n * x, x)
        matrix[odd, odd] += 1200 * a * a - 400 * b + 2 + 4 * (x @ x - n) / n
        matrix[odd + 1, odd + 1] += 200 + 4 * (x @ x - n) / n
        matrix[odd, odd + 1] -= 400 * a
        matrix[odd + 1, odd] -= 400 * a
        return matrix

    def solve() -> float:
        start = np.resize([0.5, 2.0], n)
        return float(
            minimize(value_and_gradient, start, jac=True, hess=hessian, method="trust-exact").fun
        )

    ours = trustlab(["minimize", formula, "--x0", "0.5,2", "--n", str(n), "--strategy", "exact"])
    report(f"A dense problem, n = {n}, exact; trust-exact", ours, best(solve, 5))


def fit() -> None:
    def model(t: Array, a: float, b: float, c: float, d: float) -> Array:
        return a * np.exp(-b * t) + c * t + d

    t = np.linspace(0, 10, 1_000_000)
    y = model(t, 3, 0.7, 0.2, 1) + np.random.default_rng(1).normal(0, 0.1, t.size)
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "data.csv")
        np.savetxt(path, np.column_stack([t, y]), "%.9g", ",", header="t,y", comments="")

        def solve() -> float:
            t, y = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
            residuals = curve_fit(model, t, y, p0=[1, 1, 0, 0], full_output=True)[2]["fvec"]
            return float(residuals @ residuals)

        arguments = [
            "fit",
            path,
            "--model",
            "y = a*exp(-b*t) + c*t + d",
            "--start",
            "a=1,b=1,c=0,d=0",
        ]
        ours = trustlab(arguments, key="rss")
        report("A fit of 1e6 rows; loadtxt and curve_fit", ours, best(solve, 5))


def growth() -> None:
    for name, (formula, start) in CHAINS.items():
        smaller, larger = (sized(formula, start, n) for n in (100_000, 1_000_000))
        before, after = trustlab(smaller), trustlab(larger)
        factor = after.seconds / after.iterations / (before.seconds / before.iterations)
        memory = f"{peak_bytes(larger) / 1e6:.0f} bytes for each variable"
        print(f"{name}: from n = 1e5 to 1e6, {factor:.1f} times the time per trial; {memory}")


def main() -> None:
    tables = {
        part.__name__: part for part in (races, small, in_process, chains, dense, fit, growth)
    }
    rows = {
        problem.__name__: partial(lambda one: race(one()), problem) for problem in PROBLEMS + KINDS
    }
    parser = argparse.ArgumentParser(description=__doc__, epilog=" ".join([*tables, *rows]))
    parser.add_argument("names", nargs="*", help="the tables or rows to time [default: all]")
    names = parser.parse_args().names or list(tables)
    if unknown := set(names) - set(tables) - set(rows):
        parser.error(f"no table or row {', '.join(unknown)}")
    if "TRUSTLAB" not in os.environ:
        subprocess.run(["cargo", "build", "--release", "-q"], cwd=ROOT, check=True)
    print("| Work; peer | trustlab | Peer | Faster by | Our f | Its f |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in names:
            (tables.get(name) or rows[name])()


if __name__ == "__main__":
    main()
