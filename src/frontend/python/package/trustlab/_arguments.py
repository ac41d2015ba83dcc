"""SciPy's bounds, constraints, options and callbacks, and SymPy's expressions, in one form each."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._terms import Floats

Function = Callable[..., Any]
RENAMED = {
    "maxiter": "max_iter",
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "max_nfev": "max_evals",
    "initial_trust_radius": "radius",
    "initial_tr_radius": "radius",
    "max_trust_radius": "max_radius",
}
# A run goes on to rounding error, and chooses its own scales and differences.
UNNEEDED = (
    "tol ftol fatol xatol barrier_tol hessp eps epsfcn diff_step finite_diff_rel_step x_scale "
    "jac_sparsity sparse_jacobian tr_solver maxcor maxls adaptive verbose iprint"
).split()
STRATEGIES = {"trust-exact": "exact", "trust-ncg": "steihaug", "trust-krylov": "lanczos"}
OTHER_METHODS = (
    "nelder-mead powell cg bfgs newton-cg l-bfgs-b tnc cobyla cobyqa slsqp trust-constr "
    "lm trf dogbox hybr"
).split()


def own_options(given: dict[str, Any]) -> dict[str, Any]:
    given = {**given, **(given.get("options") or {}), "options": None}
    method = (given.pop("method", None) or "auto").lower()
    if method != "auto" and method not in OTHER_METHODS:
        given.setdefault("strategy", STRATEGIES.get(method, method))
    return {
        RENAMED.get(key, key): value
        for key, value in given.items()
        if value is not None and key not in UNNEEDED
    }


def point(x0: Any) -> Floats:
    x = np.atleast_1d(np.array(x0, dtype=float))
    if x.ndim != 1 or x.size == 0 or not np.isfinite(x).all():
        raise ValueError("x0 must be one or more finite numbers, in one dimension")
    return x


def ends(lower: Any, upper: Any, count: int) -> tuple[Floats, Floats]:
    low, high = (
        np.broadcast_to(np.ravel(np.array(own, dtype=float)), count) for own in (lower, upper)
    )
    if np.isnan(low).any() or np.isnan(high).any():
        raise ValueError("a limit is NaN or None; write inf or -inf for no limit")
    return low, high


def limits(bounds: Any, n: int, by_pairs: bool) -> tuple[Floats, Floats] | None:
    """`minimize` takes a pair for each variable, and the others a pair of arrays."""
    if bounds is None:
        return None
    if hasattr(bounds, "lb"):
        return ends(bounds.lb, bounds.ub, n)
    if not by_pairs:
        return ends(bounds[0], bounds[1], n)
    if len(bounds) not in (1, n):
        raise ValueError(f"there are {n} variables, but {len(bounds)} pairs of bounds")
    lower = [-np.inf if low is None else low for low, _ in bounds]
    return ends(lower, [np.inf if high is None else high for _, high in bounds], n)


def with_arguments(function: Any, args: Any) -> Any:
    """None for what is no function, such as "2-point"."""
    args = args if isinstance(args, tuple) else (args,)
    if not callable(function):
        return None
    return (lambda x: function(x, *args)) if args else function


def dense(matrix: Any) -> Floats:
    return np.atleast_2d(
        np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float)
    )


def flat(values: Any) -> Floats:
    if values is None or np.iscomplexobj(values):
        raise ValueError(f"a function must give real numbers, and one gave {values!r}")
    return np.asarray(values, float).ravel()


@dataclass
class Rule:
    """lower ≤ function(x) ≤ upper."""

    function: Function
    jacobian: Function | None
    lower: Any
    upper: Any


def rule(given: Any, names: list[str] | None) -> Rule:
    """`names` are those of a SymPy objective."""
    if names and getattr(given, "rel_op", "!=") != "!=":
        import sympy

        if not {str(own) for own in given.free_symbols} <= set(names):
            raise ValueError(f"{given} has a symbol that the objective lacks")
        difference = sympy.lambdify(sympy.symbols(names), given.lhs - given.rhs)
        lower, upper = -np.inf if "<" in given.rel_op else 0, np.inf if ">" in given.rel_op else 0
        return Rule(lambda x: difference(*x), None, lower, upper)
    if isinstance(given, dict):
        kind, args = given["type"].lower(), tuple(given.get("args", ()))
        if kind not in ("eq", "ineq"):
            raise ValueError(f"the type of a constraint is 'eq' or 'ineq', not {kind!r}")
        function, jacobian = (with_arguments(given.get(key), args) for key in ("fun", "jac"))
        return Rule(function, jacobian, 0, 0 if kind == "eq" else np.inf)
    if hasattr(given, "A"):
        matrix = given.A if hasattr(given.A, "tocsr") else dense(given.A)
        return Rule(lambda x: matrix @ x, lambda x: matrix, given.lb, given.ub)
    if hasattr(given, "fun"):
        return Rule(given.fun, with_arguments(given.jac, ()), given.lb, given.ub)
    raise TypeError("a constraint is a text, a dict, a LinearConstraint or a NonlinearConstraint")


def watcher(callback: Function | None, result: type) -> Callable[[Floats, float], bool] | None:
    if callback is None:
        return None
    try:
        takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        takes_result = False

    def watch(x: Floats, f: float) -> bool:
        try:
            callback(intermediate_result=result(x=x, fun=f)) if takes_result else callback(x)
        except StopIteration:
            return True
        return False

    return watch


def of_sympy(given: Any) -> tuple[Function, list[str]] | None:
    """The function of one or more SymPy expressions, and its variables in natural order."""
    items = list(given) if isinstance(given, list | tuple) or hasattr(given, "rows") else [given]
    if not any(hasattr(own, "free_symbols") for own in items):
        return None
    import sympy

    def key(symbol: Any) -> list[Any]:
        parts = re.split(r"(\d+)", str(symbol))
        return [[int(own) if own.isdecimal() else own.lower() for own in parts], str(symbol)]

    is_list = items[0] is not given
    items = [
        own.lhs - own.rhs if isinstance(own, sympy.Eq) else sympy.sympify(own) for own in items
    ]
    symbols = sorted(set().union(*(own.free_symbols for own in items)), key=key)
    function = sympy.lambdify(symbols, items if is_list else items[0], cse=True)
    return lambda x: function(*x), [str(own) for own in symbols]
