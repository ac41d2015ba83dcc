"""`minimize`, `least_squares`, `root` and `start`."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import (
    Function,
    flat,
    limits,
    of_sympy,
    own_options,
    point,
    rule,
    watcher,
    with_arguments,
)
from ._posing import Problem
from ._results import Result, Run

# SciPy's ρ(z), where z is a squared residual.
LOSSES: dict[str, Function] = {
    "soft_l1": lambda z: 2 * (np.sqrt(1 + z) - 1),
    "huber": lambda z: np.where(z <= 1, z, 2 * np.sqrt(np.maximum(z, 1)) - 1),
    "cauchy": np.log1p,
    "arctan": np.arctan,
}


def stated(
    goal: str,
    fun: Any,
    x0: ArrayLike,
    args: Any,
    derivatives: tuple[Any, Any],
    bounds: Any,
    constraints: Any,
    options: dict[str, Any],
) -> Problem:
    x, names, (jac, hess) = point(x0), None, derivatives
    if type(fun).__name__ == "MemoizeJac":
        # SciPy's wrapper for jac=True compares values, which ends a trace.
        fun, jac = fun.fun, True
    if symbolic := of_sympy(fun):
        fun, names = symbolic
        if len(names) != len(x):
            raise ValueError(f"the variables are {', '.join(names)}, but x0 has {len(x)} numbers")
    elif not callable(fun) and not isinstance(fun, str):
        raise TypeError("fun must be a function, the text of a formula or a SymPy expression")
    function = fun if isinstance(fun, str) else with_arguments(fun, args)
    jacobian = with_arguments(jac, args)
    if jac is True and callable(both := function):
        function, jacobian = (lambda x: both(x)[0]), (lambda x: both(x)[1])
    listed = constraints if isinstance(constraints, list | tuple) else [constraints]
    untraced = None if options.pop("trace", True) else "trace=False was given"
    return Problem(
        goal,
        function,
        x,
        jacobian,
        with_arguments(hess, args),
        limits(bounds, len(x), by_pairs=goal == "minimize"),
        [rule(own, names) for own in listed if own is not None and not isinstance(own, str)],
        [own for own in listed if isinstance(own, str)],
        names,
        untraced if callable(function) else None,
        untraced,
    )


def solved(problem: Problem, given: dict[str, Any]) -> Result:
    options = own_options(given)
    watch, is_shown = watcher(options.pop("callback", None), Result), options.pop("disp", False)
    while True:
        run = problem.started(options, is_stepped=False)
        run.finish(watch)
        if problem.is_faithful(run, "the answer"):
            break
    result = Result.of(Run(run, problem))
    if is_shown:
        print(result)
    return result


def minimize(
    fun: Any,
    x0: ArrayLike,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    **options: Any,
) -> Result:
    """Finds a local minimum, as `scipy.optimize.minimize` does, and serves as its `method`.

    `fun` is a function of a NumPy array, the text of a formula, or a SymPy expression. A function
    is traced into a formula if it can be; `jac` and `hess` are used only if it cannot, or with
    `trace=False`. `bounds` and `constraints` are SciPy's, and a constraint may be a text too.
    `options` are trustlab's, such as `strategy`, `radius` and `max_iter`, or SciPy's `callback`,
    `method`, `options`, `maxiter` and `disp`.
    """
    problem = stated("minimize", fun, x0, args, (jac, hess), bounds, constraints, options)
    return solved(problem, options)


def start(
    fun: Any,
    x0: ArrayLike,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    **options: Any,
) -> Run:
    """The run of `minimize` before its first trial, to move through with `next` and `back`."""
    problem = stated("minimize", fun, x0, args, (jac, hess), bounds, constraints, options)
    return Run(problem.started(own_options(options), is_stepped=True), problem)


def least_squares(
    fun: Any,
    x0: ArrayLike,
    jac: Any = None,
    bounds: Any = None,
    method: str | None = None,
    *,
    args: Any = (),
    kwargs: dict[str, Any] | None = None,
    loss: str = "linear",
    f_scale: float = 1.0,
    constraints: Any = (),
    **options: Any,
) -> Result:
    """Minimises half the sum of the squares of `fun(x)`, as `scipy.optimize.least_squares` does.

    `bounds` is a pair of arrays, or a `Bounds`. The rest is as for `minimize`.
    """

    def bound(function: Any) -> Any:
        return (
            (lambda *own: function(*own, **kwargs)) if kwargs and callable(function) else function
        )

    derivatives, options["method"] = (bound(jac), None), method
    problem = stated(
        "least_squares", bound(fun), x0, args, derivatives, bounds, constraints, options
    )
    if loss == "linear":
        return solved(problem, options)
    if loss not in LOSSES or not callable(residuals := problem.function):
        raise ValueError(f"a loss is for a function, and is linear, {', '.join(LOSSES)}")

    def cost(x: Any) -> Any:
        values = residuals(x)
        values = np.hstack(values) if isinstance(values, list | tuple) else values
        return 0.5 * f_scale**2 * np.sum(LOSSES[loss]((values / f_scale) ** 2))

    result = solved(replace(problem, goal="minimize", function=cost, jacobian=None), options)
    result._residuals = problem
    result.update(cost=result.fun, fun=flat(residuals(result.x)), status=1 - result.status)
    return result


def root(
    fun: Any,
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
    jac: Any = None,
    *,
    bounds: Any = None,
    **options: Any,
) -> Result:
    """Solves the square system `fun(x) = 0`, as `scipy.optimize.root` does.

    `bounds` is as for `least_squares`, and the rest as for `minimize`.
    """
    options["method"] = method
    return solved(stated("root", fun, x0, args, (jac, None), bounds, (), options), options)
