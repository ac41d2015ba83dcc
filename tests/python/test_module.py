"""The module, used as SciPy is."""

import math
import multiprocessing
import pickle
import re
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.optimize as so
import sympy
import trustlab
from pytest import approx


def rosenbrock(x: Any) -> Any:
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


@pytest.mark.parametrize("trace", [True, False])
def test_problem_71_of_hock_and_schittkowski_through_scipy(trace: bool) -> None:
    rules = [
        {"type": "ineq", "fun": lambda x, least: np.prod(x) - least, "args": [25]},
        so.NonlinearConstraint(lambda x: x @ x, 40, 40),
        so.LinearConstraint([[1, 1, 0, 0], [0, 0, 1, 1]], [-np.inf, 0], [20, np.inf]),
    ]
    result = so.minimize(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [1, 5, 5, 1],
        method=trustlab.minimize,
        bounds=so.Bounds(1, 5),
        constraints=rules,
        tol=1e-9,
        options={"maxiter": 200, "trace": trace},
    )
    assert result.success and result.traced == trace and result.status == 0
    assert result.fun == approx(17.0140173) and result.maxcv < 1e-12
    if trace:
        assert result.multipliers[:2] == approx([0.5522937, -0.1614686], abs=1e-6)


def test_bounds_may_be_open_on_either_side() -> None:
    bounds = [(None, 0.5), (2, None), (None, None), (1, 1), (-1, 4), (0, np.inf)]
    for f in (lambda x: np.sum((x - 1.5) ** 2), lambda x: math.fsum((x - 1.5) ** 2)):
        assert trustlab.minimize(f, np.ones(6), bounds=bounds).x == approx(
            [0.5, 2, 1.5, 1, 1.5, 1.5]
        )


def test_given_derivatives_serve_where_there_is_no_trace() -> None:
    result = trustlab.minimize(
        so.rosen, [-1.2, 1], jac=so.rosen_der, hess=so.rosen_hess, trace=False
    )
    assert result.x == approx([1, 1]) and result.nhev > 0
    assert result.hess == approx(np.array([[802, -400], [-400, 200]]))
    both = so.minimize(
        lambda x: (x @ x - x[0], 2 * x - [1, 0]), [3, 3], jac=True, method=trustlab.minimize
    )
    assert both.traced and both.x == approx([0.5, 0])


def test_texts_and_sympy() -> None:
    x2, x10 = sympy.symbols("x2 x10")
    assert trustlab.minimize((x10 - 1) ** 2 + sympy.Abs(x2 - 2), [0, 0]).x == approx([2, 1])
    assert trustlab.root([sympy.Eq(x2**2, 4), x10 - x2], [1, 0]).x == approx([2, 2])
    assert trustlab.minimize(x2**2 + x10**2, [0, 0], constraints=x2 + x10 >= 2).x == approx([1, 1])
    rules = ["a + b >= 2", {"type": "eq", "fun": lambda x: x[0] - 3 * x[1]}]
    result = trustlab.minimize("a^2 + b^2", [5, 5], constraints=rules, bounds=[(0, 9)] * 2)
    assert result.x == approx([1.5, 0.5]) and result.variables == ["a", "b"]
    with pytest.raises(ValueError, match="did you mean `radius`"):
        trustlab.minimize(rosenbrock, [0, 0], radious=1)


@pytest.mark.parametrize("loss", ["linear", "huber", "soft_l1", "cauchy"])
@pytest.mark.parametrize("trace", [True, False])
def test_least_squares_agrees_with_scipy(loss: str, trace: bool) -> None:
    t = np.linspace(0, 4, 30)
    y = 3 * np.exp(-0.7 * t) + 0.2 * np.sin(37 * t)
    given: dict[str, Any] = {"loss": loss, "f_scale": 0.1, "args": (y,), "bounds": (0, [9, 0.65])}

    def residuals(p: Any, y: Any) -> Any:
        return p[0] * np.exp(-p[1] * t) - y

    ours = trustlab.least_squares(residuals, [1, 0.5], trace=trace, **given)
    theirs = so.least_squares(residuals, [1, 0.5], ftol=1e-15, xtol=1e-15, gtol=1e-15, **given)
    assert ours.success and ours.status == 1 and ours.traced == trace
    for key in ("x", "cost", "fun", "active_mask", *(["jac"] if loss == "linear" else [])):
        assert ours[key] == approx(theirs[key], abs=1e-6)
    assert ours.jac[:, 0] == approx(np.exp(-ours.x[1] * t))


@pytest.mark.parametrize("trace", [True, False])
@pytest.mark.parametrize("is_absolute", [True, False])
def test_curve_fit_has_scipys_covariance(trace: bool, is_absolute: bool) -> None:
    t = np.linspace(0.1, 4, 30)
    y, given = 3 * np.exp(-0.7 * t) + 1 + 0.05 * np.sin(37 * t), (0.1 + t / 9, is_absolute)

    def model(t: Any, z: Any, e: Any, a: Any) -> Any:
        return z * np.exp(-e * t) + a

    ours = trustlab.curve_fit(model, t, y, None, *given, trace=trace)
    theirs = so.curve_fit(model, t, y, [3, 0.7, 1], *given, xtol=1e-14, ftol=1e-14)
    assert ours.traced == trace
    assert ours[0] == approx(theirs[0], rel=1e-6) and ours[1] == approx(theirs[1], rel=1e-4)


def test_curve_fit_finds_its_own_start() -> None:
    t = np.linspace(1500, 1600, 200)
    found, _ = trustlab.curve_fit(
        lambda t, height, centre, width: height * np.exp(-(((t - centre) / width) ** 2)),
        t,
        4e-6 * np.exp(-(((t - 1570) / 3) ** 2)),
    )
    assert found == approx([4e-6, 1570, 3], rel=1e-9)
    plane = np.array([t - 1500, np.cos(t)])
    found, _ = trustlab.curve_fit(lambda x, a, b: a * x[0] + b * x[1], plane, [2, 5] @ plane)
    assert found == approx([2, 5])


def test_a_run_steps_explains_and_draws(tmp_path: Path) -> None:
    run = trustlab.start(lambda x: x[0] ** 3 + 6 * x[0] ** 2, [-1], strategy="exact", radius=0.1)
    assert run.next().rho == approx(0.869 / 0.87)
    assert "Trial 1" in repr(run.explain()) and "x[1]^3" in repr(run.formula)
    assert "text/latex" in run.formula._repr_mimebundle_()
    run.plot("model", trial=1).save(tmp_path / "model.svg")
    assert "<svg" in (tmp_path / "model.svg").read_text()
    run.back()
    run.set(radius=0.5)
    result = run.finish()
    assert result.x == approx([0]) and run.trials[0].radius == 0.5 and result.proven
    assert "converged" in result._repr_mimebundle_()["text/html"]
    assert pickle.loads(pickle.dumps(result)).nit == result.nit


def test_a_callback_sees_each_iterate_and_can_stop_the_run() -> None:
    seen: list[Any] = []
    result = trustlab.minimize(rosenbrock, [-1.2, 1], callback=seen.append)
    assert len(seen) > 5 and (seen[-1] == result.x).all()

    def stop(intermediate_result: Any) -> None:
        if intermediate_result.fun < 1:
            raise StopIteration

    result = trustlab.minimize(rosenbrock, [-1.2, 1], callback=stop)
    assert result.verdict == "interrupted" and not result.success and 1e-3 < result.fun < 1


def test_an_exception_in_mid_run_comes_through() -> None:
    def f(x: Any) -> float:
        if x[0] > 2:
            raise KeyError("mine")
        return float(x[0] - 3) ** 2

    with pytest.raises(KeyError, match="mine"):
        trustlab.minimize(f, [0.0])


@pytest.mark.parametrize("n", [100, 5000])
def test_another_thread_runs_meanwhile_and_ctrl_c_comes_through(n: int) -> None:
    # A process that was started in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        trustlab.minimize(rosenbrock, -np.ones(n), strategy="cauchy", starts=1000, max_iter=10**7)
    assert time.monotonic() - began < 30


def long_bowl(centre: float) -> float:
    return float(trustlab.minimize(lambda x: np.sum(np.cosh(x - centre)), np.zeros(100_000)).x[7])


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_worker_does_not_wait_for_its_parents_threads() -> None:
    assert long_bowl(1) == approx(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map_async(long_bowl, [2]).get(60) == approx([2])


def test_the_examples_of_the_manual_run() -> None:
    page = Path(__file__).parents[2] / "docs/python.md"
    examples = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    assert examples
    exec("\n".join(examples), {})
