"""The peers, each used as its own documentation advises, and the timing of them."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

Array = NDArray[np.float64]
ValueAndGradient = Callable[[Array], tuple[float, Array]]
QUIET: dict[str, Any] = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}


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


def best_threaded(work: Callable[[], float]) -> Timed:
    """With BLAS on all cores or on one. NumPy's threads and SciPy's can hinder each other."""
    shared = best(work, 1)
    with threadpool_limits(1):
        alone = best(work, 1)
    faster = min(shared, alone, key=lambda timed: timed.seconds)
    with threadpool_limits(1 if faster is alone else None):
        again = [best(work, 3)] if faster.seconds < 1 else []
    return min([faster, *again], key=lambda timed: timed.seconds)


# A peer prepares untimed, and gives the work to time.
Peer = Callable[[], Callable[[], float]]


def ipopt(problem: dict[str, Any], **inputs: float | Array) -> dict[str, Peer]:
    """Its solve alone, within the bounds as given: at its own tolerance, and at a tighter one."""

    def build(tolerance: float) -> Callable[[], float]:
        options = {"ipopt.tol": tolerance, "ipopt.bound_relax_factor": 0.0}
        solver = casadi.nlpsol("solver", "ipopt", problem, QUIET | options)

        def solve() -> float:
            f = float(solver(**inputs)["f"])
            return f if solver.stats()["success"] else np.inf

        return solve

    return {f"IPOPT to {tolerance:g}": partial(build, tolerance) for tolerance in (1e-8, 1e-10)}


def lbfgsb(function: ValueAndGradient, start: Array) -> Peer:
    options = {"ftol": 1e-13, "gtol": 1e-9, "maxfun": 3000}
    return lambda: (
        lambda: float(minimize(function, start, jac=True, method="L-BFGS-B", options=options).fun)
    )


def trust_ncg(
    function: ValueAndGradient, product: Callable[[Array, Array], Array], start: Array
) -> Peer:
    return lambda: (
        lambda: float(minimize(function, start, jac=True, hessp=product, method="trust-ncg").fun)
    )


def by_hand(solve: Callable[[], float]) -> Peer:
    return lambda: solve
