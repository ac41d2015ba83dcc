"""Time trustlab side by side with SciPy and with CasADi and IPOPT.

usage: python3 benches/peers.py [small] [rosenbrock] [ipopt] [dense] [fit]
                               [constrained] [growth]

Each time is the least of a few runs. trustlab's is that of its whole process, JSON included,
except in the one row that says "in process". The peers' imports are timed only in the first row.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import curve_fit, minimize

Array = NDArray[np.float64]
ROOT = Path(__file__).resolve().parent.parent
BINARY = ROOT / "target/release/trustlab"
IPOPT: dict[str, Any] = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
LARGE = {
    "rosenbrock": ("sum(i, 1, n/2, 100*(x[2*i] - x[2*i-1]^2)^2 + (1 - x[2*i-1])^2)", [-1.2, 1.0]),
    "engval1": ("sum(i, 1, n-1, (x[i]^2 + x[i+1]^2)^2 - 4*x[i] + 3)", [2.0]),
    "arwhead": ("sum(i, 1, n-1, (x[i]^2 + x[n]^2)^2 - 4*x[i] + 3)", [1.0]),
    "bratu": (
        "(n+1)/2*(x[1]^2 + x[n]^2 + sum(i, 1, n-1, (x[i+1] - x[i])^2))"
        " + sum(i, 1, n, exp(x[i]))/(n+1)",
        [0.0],
    ),
}


@dataclass
class Timed:
    seconds: float
    f: float
    iterations: int = 0


def best(work: Callable[[], float], runs: int) -> Timed:
    """The least time of `work`, which gives the value that it reached."""

    def once() -> Timed:
        began = time.perf_counter()
        f = work()
        return Timed(time.perf_counter() - began, f)

    return min((once() for _ in range(runs)), key=lambda timed: timed.seconds)


def trustlab(arguments: list[str], runs: int = 5, key: str = "f") -> Timed:
    with tempfile.TemporaryFile() as output:

        def run() -> float:
            output.seek(0)
            return subprocess.run(
                [BINARY, *arguments, "--json"], stdout=output, check=True
            ).returncode

        seconds = best(run, runs).seconds
        output.seek(0)
        answer = json.load(output)
    return Timed(seconds, answer[key], answer["iterations"])


def large(name: str, n: int) -> list[str]:
    formula, start = LARGE[name]
    return ["minimize", formula, "--x0", ",".join(map(str, start)), "--n", str(n)]


def report(work: str, ours: Timed, theirs: Timed) -> float:
    ratio = theirs.seconds / ours.seconds
    times = f"{ours.seconds:.3g} s | {theirs.seconds:.3g} s | {ratio:.1f}x"
    print(f"| {work} | {times} | {ours.f:.12g} | {theirs.f:.12g} |", flush=True)
    return ratio


def trust_ncg(n: int) -> float:
    """Extended Rosenbrock, with derivatives written by hand."""

    def value_and_gradient(x: Array) -> tuple[float, Array]:
        a, b = x[::2], x[1::2]
        valley, rest, gradient = b - a * a, 1 - a, np.empty(n)
        gradient[::2], gradient[1::2] = -400 * a * valley - 2 * rest, 200 * valley
        return float(100 * valley @ valley + rest @ rest), gradient

    def product(x: Array, v: Array) -> Array:
        a, b, result = x[::2], x[1::2], np.empty(n)
        result[::2] = (1200 * a * a - 400 * b + 2) * v[::2] - 400 * a * v[1::2]
        result[1::2] = -400 * a * v[::2] + 200 * v[1::2]
        return result

    start = np.resize([-1.2, 1.0], n)
    return float(
        minimize(value_and_gradient, start, jac=True, hessp=product, method="trust-ncg").fun
    )


def small() -> None:
    script = (
        "import casadi; x = casadi.MX.sym('x', 2); f = 100*(x[1] - x[0]**2)**2 + (1 - x[0])**2;"
        f"print(float(casadi.nlpsol('s', 'ipopt', {{'x': x, 'f': f}}, {IPOPT})(x0=[-1.2, 1])['f']))"
    )
    ours = trustlab(["minimize", "100*(y - x^2)^2 + (1 - x)^2", "--x0", "-1.2,1"], runs=50)
    theirs = best(lambda: float(subprocess.check_output([sys.executable, "-c", script])), 5)
    report("Rosenbrock, n = 2, whole process; CasADi and IPOPT", ours, theirs)
    lines = subprocess.check_output(
        ["cargo", "bench", "-q", "--bench", "speed"], cwd=ROOT, text=True
    )
    *gradients, solve = [line.replace(",", "").split() for line in lines.splitlines() if line]
    ours = Timed(float(solve[2]), float(solve[5]))
    report("The same, in process; trust-ncg", ours, best(partial(trust_ncg, 2), 100))
    for words in gradients:
        work = f"Value and gradient of {words[1]}; a Rust loop"
        report(work, Timed(float(words[2]), np.nan), Timed(float(words[6]), np.nan))


def rosenbrock() -> None:
    for n in (100_000, 1_000_000):
        ours = trustlab(large("rosenbrock", n))
        report(f"Extended Rosenbrock, n = {n}; trust-ncg", ours, best(partial(trust_ncg, n), 5))


def with_ipopt(name: str, n: int) -> float:
    x, total, squares = casadi.MX.sym("x", n), casadi.sum1, casadi.sumsqr
    forms: dict[str, Callable[[], Any]] = {
        "rosenbrock": lambda: 100 * squares(x[1::2] - x[::2] ** 2) + squares(1 - x[::2]),
        "engval1": lambda: total((x[:-1] ** 2 + x[1:] ** 2) ** 2 - 4 * x[:-1] + 3),
        "arwhead": lambda: total((x[:-1] ** 2 + x[-1] ** 2) ** 2 - 4 * x[:-1] + 3),
        "bratu": lambda: (
            (n + 1) / 2 * (x[0] ** 2 + x[-1] ** 2 + squares(x[1:] - x[:-1]))
            + total(casadi.exp(x)) / (n + 1)
        ),
    }
    problem: dict[str, Any] = {"x": x, "f": forms[name]()}
    solver = casadi.nlpsol("solver", "ipopt", problem, IPOPT)
    return float(solver(x0=np.resize(LARGE[name][1], n))["f"])


def ipopt() -> None:
    n, ratios = 100_000, []
    for name in LARGE:
        theirs = best(partial(with_ipopt, name, n), 1 if name == "arwhead" else 2)
        ratios.append(
            report(f"{name}, n = {n}; CasADi and IPOPT", trustlab(large(name, n)), theirs)
        )
    print(f"| Geometric mean of those four | | | {geometric_mean(ratios):.1f}x | | |")


def dense() -> None:
    """Extended Rosenbrock, with a term that couples every pair of variables."""
    n = 500
    formula = LARGE["rosenbrock"][0] + " + sum(i, 1, n, x[i]^2 - 1)^2/n"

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


def peak_bytes(arguments: list[str]) -> int:
    """Measured from a small parent, since a child's peak starts at its parent's size."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    return 1024 * int(subprocess.check_output([sys.executable, "-c", script, BINARY, *arguments]))


@dataclass
class Constrained:
    """One problem, as trustlab's arguments and as CasADi's problem with the inputs of its solve."""

    name: str
    arguments: list[str]
    problem: dict[str, Any]
    inputs: dict[str, Any]


def membrane(side: int = 200) -> Constrained:
    """A loaded membrane, fixed at its edge, that rises against a ceiling."""
    load, u = 8 / (side + 1) ** 2, casadi.MX.sym("u", side, side)
    formula = (
        f"sum(i, 1, {side}, sum(j, 1, {side}, 2*u[i,j]^2 - {load!r}*u[i,j]))"
        f" - sum(i, 2, {side}, sum(j, 1, {side}, u[i,j]*u[i-1,j] + u[j,i]*u[j,i-1]))"
    )
    ceiling = f"each(i, 1, {side}, each(j, 1, {side}, 0 <= u[i,j] <= 0.3))"
    links = casadi.dot(u[1:, :], u[:-1, :]) + casadi.dot(u[:, 1:], u[:, :-1])
    energy = 2 * casadi.sumsqr(u) - load * casadi.sum1(casadi.vec(u)) - links
    return Constrained(
        f"Obstacle, {side**2} bounded variables",
        [formula, "--vars", f"u[{side},{side}]", "--x0", "0", "--subject-to", ceiling],
        {"x": casadi.vec(u), "f": energy},
        {"x0": 0, "lbx": 0, "ubx": 0.3},
    )


def chain(n: int = 50_000) -> Constrained:
    """Chained Rosenbrock under the trigonometric and exponential equations of Lukšan and Vlček."""
    x = casadi.MX.sym("x", n)
    left, middle, right = x[:-2], x[1:-1], x[2:]
    waves = casadi.sin(middle - right) * casadi.sin(middle + right)
    rows = 3 * middle**3 + 4 * middle + 2 * right + waves - left * casadi.exp(left - middle)
    equations = (
        "each(k, 2, n-1, 3*x[k]^3 + 4*x[k] + 2*x[k+1] + sin(x[k] - x[k+1])*sin(x[k] + x[k+1])"
        " - x[k-1]*exp(x[k-1] - x[k]) = 8)"
    )
    formula = "sum(k, 2, n, 100*(x[k] - x[k-1]^2)^2 + (1 - x[k-1])^2)"
    f = 100 * casadi.sumsqr(x[1:] - x[:-1] ** 2) + casadi.sumsqr(1 - x[:-1])
    return Constrained(
        f"Chained, {n - 2} equations",
        [formula, "--n", str(n), "--x0", "-1.2,1", "--subject-to", equations],
        {"x": x, "f": f, "g": rows},
        {"x0": np.resize([-1.2, 1.0], n), "lbg": 8, "ubg": 8},
    )


def processor_seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    """User and system time, children included, which other load on the machine barely changes."""
    before = sum(os.times()[:4])
    result = work()
    return sum(os.times()[:4]) - before, result


def constrained() -> None:
    """IPOPT's time leaves out the building of its problem, and its tolerances match trustlab's."""
    options = IPOPT | {"ipopt": IPOPT["ipopt"] | {"tol": 1e-10, "bound_relax_factor": 0.0}}
    for case in (membrane(), chain()):
        arguments = ["minimize", *case.arguments]
        build = partial(casadi.nlpsol, "solver", "ipopt", case.problem, options)
        building, solver = processor_seconds(build)
        solves = [processor_seconds(partial(solver, **case.inputs)) for _ in range(3)]
        runs = [processor_seconds(partial(trustlab, arguments, 1)) for _ in range(3)]
        report(
            f"{case.name}, in {peak_bytes(arguments) / 1e6:.0f} MB;"
            f" IPOPT, after {building:.2g} s of building",
            Timed(min(seconds for seconds, _ in runs), runs[0][1].f),
            Timed(min(seconds for seconds, _ in solves), float(solves[0][1]["f"])),
        )


def growth() -> None:
    print("\n| From n = 1e5 to 1e6 | Time per iteration | Peak bytes per variable |\n|---|---|---|")
    for name in LARGE:
        before, after = (trustlab(large(name, n)) for n in (100_000, 1_000_000))
        factor = after.seconds / after.iterations / (before.seconds / before.iterations)
        print(f"| {name} | {factor:.1f}x | {peak_bytes(large(name, 1_000_000)) / 1e6:.0f} |")


def main() -> None:
    subprocess.run(["cargo", "build", "--release", "-q"], cwd=ROOT, check=True)
    print("| Work; peer | trustlab | Peer | Faster by | Our f | Its f |\n|---|---|---|---|---|---|")
    for part in (small, rosenbrock, ipopt, dense, fit, constrained, growth):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()


if __name__ == "__main__":
    main()
