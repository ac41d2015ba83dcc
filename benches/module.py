"""Time the installed Python module against SciPy, on the same functions.

SciPy's time is that of its fastest method that reaches trustlab's value to 1e-6.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.optimize as so
import trustlab
from peers import report
from rivals import Array, best, best_threaded

RANDOM = np.random.default_rng(4)
TABLE, SIGNS = RANDOM.normal(size=(400, 100)), RANDOM.choice([-1.0, 1.0], 400)
Function = Callable[[Any], Any]


def rosenbrock(x: Any) -> Any:
    return np.sum(100 * (x[1::2] - x[::2] ** 2) ** 2 + (1 - x[::2]) ** 2)


def rosenbrock_slope(x: Array) -> Array:
    gap = 200 * (x[1::2] - x[::2] ** 2)
    return np.ravel([-2 * x[::2] * gap - 2 * (1 - x[::2]), gap], "F")


def springs(x: Any) -> Any:
    return 50 * np.sum(np.diff(x) ** 2) + np.sum(np.cosh(x - np.sin(np.arange(len(x)))))


def springs_slope(x: Array) -> Array:
    pull = -100 * np.diff(np.diff(x), prepend=0, append=0)
    return np.asarray(pull + np.sinh(x - np.sin(np.arange(len(x)))))


def logistic(x: Any) -> Any:
    return np.sum(np.logaddexp(0, -SIGNS * (TABLE @ x))) + 0.1 * x @ x


def by_entries(x: Any) -> Any:
    return sum((x[i] ** 2 + x[i + 1] ** 2) ** 2 - 4 * x[i] + 3 for i in range(len(x) - 1))


def minimised(title: str, f: Function, x0: Array, slope: Function | None = None) -> None:
    ours = best(lambda: trustlab.minimize(f, x0).fun, 5)
    tight = {"ftol": 1e-12, "gtol": 1e-7, "maxfun": 10**6}
    methods: list[tuple[str, dict[str, Any]]] = [("L-BFGS-B", {}), ("L-BFGS-B", tight)]
    methods += [("BFGS", {}), ("SLSQP", {"ftol": 1e-9})] if len(x0) <= 100 else []

    def peer(method: str, options: dict[str, Any]) -> float:
        return float(so.minimize(f, x0, jac=slope, method=method, options=options).fun)

    enough = ours.f + 1e-6 * max(1, abs(ours.f))
    results = [(best_threaded(partial(peer, *own)), own[0]) for own in methods]
    theirs, name = min(results, key=lambda own: (own[0].f > enough, own[0].seconds))
    report(f"{title}, n = {len(x0)}; {name}", ours, theirs)


def small_calls() -> None:
    t = np.linspace(0, 4, 30)
    y = 3 * np.exp(-0.7 * t) + 0.01 * np.sin(37 * t)

    def decay(t: Any, a: Any, k: Any) -> Any:
        return a * np.exp(-k * t)

    calls: dict[str, Callable[[Any], Any]] = {
        "minimize": lambda own: own.minimize(rosenbrock, [-1.2, 1]).x[0],
        "least_squares": lambda own: own.least_squares(lambda p: decay(t, *p) - y, [1, 1]).x[0],
        "curve_fit": lambda own: own.curve_fit(decay, t, y, [1, 1])[0][0],
        "root": lambda own: own.root(lambda x: [x[0] ** 3 - x[1], x[0] + x[1] - 3], [1, 1]).x[0],
    }
    for name, call in calls.items():
        report(f"A small {name}", *(best(partial(call, own), 300) for own in (trustlab, so)))


if __name__ == "__main__":
    for n, slopes in ((100, [None, None]), (100_000, [rosenbrock_slope, springs_slope])):
        minimised("Extended Rosenbrock", rosenbrock, np.tile([-1.2, 1], n // 2), slopes[0])
        minimised("A chain of springs", springs, np.zeros(n), slopes[1])
    minimised("Logistic regression", logistic, np.zeros(100))
    minimised("A loop over entries", by_entries, np.full(100, 2.0))
    small_calls()
