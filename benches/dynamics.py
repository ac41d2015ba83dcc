"""Time fits of differential equations against SciPy with LSODA, from the same starts.

Also time the work that `derivative-free` does for each value against COBYQA's. trustlab's time is
that of its whole process, and SciPy's leaves out its imports.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from peers import report, trustlab
from rivals import Array, Timed, best
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import least_squares, minimize, rosen


class Case(NamedTuple):
    title: str
    model: str
    truth: dict[str, float]
    # From the state, the time and the parameters; and from the parameters.
    rates: Callable[..., list[float]]
    initial: Callable[..., list[float]]
    observed: dict[str, int]
    times: Array


CASES = [
    Case(
        "Two reactions in a row",
        "A' = -k*A; B' = k*A - m*B; A(0) = a; B(0) = 0",
        {"k": 0.7, "m": 0.2, "a": 10},
        lambda y, t, k, m, a: [-k * y[0], k * y[0] - m * y[1]],
        lambda k, m, a: [a, 0],
        {"A": 0, "B": 1},
        np.linspace(0, 12, 25),
    ),
    Case(
        "An SEIR epidemic",
        "S' = -b*S*I/1e5; E' = b*S*I/1e5 - s*E; I' = s*E - g*I; S(0) = 1e5; E(0) = 0; I(0) = 10",
        {"b": 0.8, "s": 0.25, "g": 0.14},
        lambda y, t, b, s, g: [
            -b * y[0] * y[2] / 1e5,
            b * y[0] * y[2] / 1e5 - s * y[1],
            s * y[1] - g * y[2],
        ],
        lambda b, s, g: [1e5, 0, 10],
        {"E": 1, "I": 2},
        np.linspace(0, 100, 51),
    ),
    Case(
        "Predators and prey",
        "H' = a*H - b*H*P; P' = c*H*P - d*P; H(0) = 30; P(0) = 4",
        {"a": 0.55, "b": 0.028, "c": 0.024, "d": 0.8},
        lambda y, t, a, b, c, d: [a * y[0] - b * y[0] * y[1], c * y[0] * y[1] - d * y[1]],
        lambda a, b, c, d: [30, 4],
        {"H": 0, "P": 1},
        np.linspace(0, 20, 41),
    ),
    Case(
        "A pendulum",
        "x'' = -w*sin(x) - c*x'; x(0) = a; x'(0) = 0",
        {"w": 9.8, "c": 0.25, "a": 2},
        lambda y, t, w, c, a: [y[1], -w * np.sin(y[0]) - c * y[1]],
        lambda w, c, a: [a, 0],
        {"x": 0},
        np.linspace(0, 6, 61),
    ),
    Case(
        "A stiff enzyme",
        "S' = -k*S*(1 - C) + r*C; C' = k*S*(1 - C) - (r + v)*C; S(0) = 10; C(0) = 0",
        {"k": 300, "r": 500, "v": 2},
        lambda y, t, k, r, v: [
            -k * y[0] * (1 - y[1]) + r * y[1],
            k * y[0] * (1 - y[1]) - (r + v) * y[1],
        ],
        lambda k, r, v: [10, 0],
        {"S": 0, "C": 1},
        np.r_[0, np.geomspace(1e-5, 12, 30)],
    ),
]


def by_odeint(case: Case, p: Array) -> Array:
    """SciPy's quickest way to LSODA. The tolerance gives six digits of the parameters."""
    found = odeint(case.rates, case.initial(*p), case.times, tuple(p), rtol=1e-10, atol=1e-12)
    return np.asarray(found[:, list(case.observed.values())])


def by_solve_ivp(case: Case, p: Array) -> Array:
    """The way that SciPy advises for new code."""
    span, initial = (0, case.times[-1]), case.initial(*p)
    found = solve_ivp(
        lambda t, y: case.rates(y, t, *p),
        span,
        initial,
        "LSODA",
        case.times,
        rtol=1e-10,
        atol=1e-12,
    )
    return np.asarray(found.y[list(case.observed.values())].T)


def race(case: Case, folder: Path, integrate: Callable[[Case, Array], Array]) -> float:
    solved = partial(integrate, case)
    truth = np.array(list(case.truth.values()), float)
    clean = solved(truth)
    data = clean + 0.01 * clean.max() * np.random.default_rng(1).standard_normal(clean.shape)
    file, header = folder / "data.csv", ",".join(["t", *case.observed])
    np.savetxt(file, np.c_[case.times, data], delimiter=",", header=header, comments="")
    start = ",".join(f"{name}={1.2 * value}" for name, value in case.truth.items())

    def peer() -> float:
        found = least_squares(
            lambda u: (solved(u * truth) - data).ravel(),
            np.full(len(truth), 1.2),
            method="lm",
            diff_step=1e-5,
            ftol=1e-12,
            xtol=1e-7,
        )
        return float(found.cost)

    ours = trustlab(["fit", str(file), "--model", case.model, "--start", start], runs=10)
    return report(case.title, ours, best(peer, 5))


def work_for_each_value(n: int = 20, values: int = 1000) -> None:
    formula = "sum(i, 2, n, 100(x[i] - x[i-1]^2)^2 + (1 - x[i-1])^2)"
    flags = ["--x0", "-1", "--n", str(n), "--strategy", "derivative-free"]
    ours = trustlab(["minimize", formula, *flags, "--max-evals", str(values)], check=False)
    theirs = best(
        lambda: float(
            minimize(rosen, -np.ones(n), method="cobyqa", options={"maxfev": values}).fun
        ),
        1,
    )
    each = [Timed(own.seconds / values, own.f) for own in (ours, theirs)]
    report(f"Each of {values} values in {n} variables; COBYQA", *each)


if __name__ == "__main__":
    for way in (by_odeint, by_solve_ivp):
        with tempfile.TemporaryDirectory() as name:
            ratios = [race(case, Path(name), way) for case in CASES]
        print(f"| Geometric mean, {way.__name__} | | | {geometric_mean(ratios):.2f}x | | |")
    work_for_each_value()
