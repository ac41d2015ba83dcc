"""Runs, and their results with SciPy's fields."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from . import _core
from ._arguments import own_options
from ._posing import Problem
from ._terms import Floats

# SciPy's `status`: 0 is success for `minimize`, and 1 for the others.
FAILURES = "iteration-limit stalled not-a-minimum infeasible unbounded no-root interrupted".split()


class Record(dict[str, Any]):
    """A dict whose keys are attributes too."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __dir__(self) -> list[str]:
        return [*self, *super().__dir__()]


class Run:
    """A run that goes one trial at a time. Each field of the command's JSON is an attribute."""

    def __init__(self, core: _core.Run, problem: Problem | None = None) -> None:
        self._core, self._problem = core, problem

    @property
    def x(self) -> Floats:
        """The present point."""
        return np.asarray(self._core.get("x"))

    @property
    def trials(self) -> list[Record]:
        """Every trial so far, rejected ones too."""
        return [Record(own) for own in self._core.get("trials")]

    @property
    def formula(self) -> _core.Shown | None:
        """The function as it was understood, unless it is called as code."""
        return self._core.formula()

    @property
    def table(self) -> _core.Shown:
        """The trials, as a table."""
        return self._core.table()

    def __getattr__(self, name: str) -> Any:
        if name in ("gradient", "hessian", "jacobian", "residuals"):
            return self._core.get(name)
        for part in () if name.startswith("_") else ("summary", "all"):
            if name in (fields := self._core.get(part)):
                return fields[name]
        raise AttributeError(f"a run has no field {name!r}")

    def _check(self) -> None:
        if self._problem and not self._problem.is_faithful(self._core, "this point"):
            raise RuntimeError("the function differs from its trace here; start with trace=False")

    def next(self) -> Record | None:
        """Makes one trial and gives its record, with `rho` and `step`; None at the end."""
        trial = self._core.next()
        self._check()
        return None if trial is None else Record(trial)

    def back(self, count: int = 1) -> None:
        """Undoes trials. The radius and the options return too."""
        self._core.back(count)

    def set(self, **options: Any) -> None:
        """Changes options, such as `radius` or `strategy`, for the trials to come."""
        self._core.set(own_options(options))

    def finish(self) -> "Result":
        """Makes trials until the run is over."""
        self._core.finish(None)
        self._check()
        return Result.of(self)

    def explain(self, trial: int | None = None) -> _core.Shown:
        """A trial in words; by default the last. Trials count from 1."""
        return self._core.explain(self.iterations if trial is None else trial)

    def plot(self, kind: str | None = None, trial: int | None = None) -> _core.Shown:
        """A figure of the run, or of one trial, of a kind that scripts have."""
        return self._core.plot(kind, trial)

    def __repr__(self) -> str:
        return repr(self._core.summary())

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        return self._core.summary()._repr_mimebundle_()


def active_mask(run: Run) -> Any:
    lower, upper = run._problem and run._problem.bounds or (-np.inf, np.inf)
    return (run.x >= upper).astype(int) - (run.x <= lower)


def optimality(run: Run) -> float:
    return float(abs(run.gradient)[active_mask(run) == 0].max(initial=0))


# These may be large, or cost calls, so they are computed when they are read.
ON_DEMAND: dict[str, Callable[[Run], Any]] = {
    "jac": lambda run: run.jacobian if len(run.residuals) else run.gradient,
    "grad": lambda run: run.gradient,
    "hess": lambda run: run.hessian,
    "hess_inv": lambda run: np.linalg.inv(run.hessian),
    "active_mask": active_mask,
    "optimality": optimality,
}


class Result(Record):
    """SciPy's fields, and `verdict`, `traced`, `untraced` and `run`.

    `jac`, `grad`, `hess` and `hess_inv` are computed when they are read, and so are the other
    fields of the run, such as `multipliers` and `proven`.
    """

    _run: Run | None = None
    # Under a robust loss the run is not one of the residuals.
    _residuals: Problem | None = None

    @classmethod
    def of(cls, run: Run) -> "Result":
        own, problem = run._core.get("summary"), run._problem
        assert problem is not None
        verdict, counts = own["status"], own["evaluations"]
        failure = FAILURES.index(verdict) + 1 if verdict in FAILURES else 0
        untraced = problem.untraced or problem.rules and problem.untraced_rules or None
        result = cls(
            x=own["x"],
            fun=own["f"] if problem.goal == "minimize" else run.residuals,
            success=verdict == "converged",
            status={"minimize": failure, "root": 1 + failure}.get(problem.goal, 1 - failure),
            message=f"{verdict}: {own['reason']}",
            verdict=verdict,
            nit=own["iterations"],
            nfev=counts["f"],
            njev=counts["gradient"],
            nhev=counts["hessian"],
            maxcv=own["violation"],
            traced=untraced is None,
            untraced=untraced,
        )
        if problem.goal == "least_squares":
            result["cost"] = own["f"]
        result._run = run
        return result

    def __missing__(self, name: str) -> Any:
        if self._run is None or name.startswith("_"):
            raise KeyError(name)
        if name == "run":
            return self._run
        if name == "jac" and self._residuals:
            return Run(replace(self._residuals, x0=self.x).started({}, is_stepped=False)).jacobian
        try:
            self[name] = (
                ON_DEMAND[name](self._run) if name in ON_DEMAND else getattr(self._run, name)
            )
        except AttributeError:
            raise KeyError(name) from None
        return self[name]

    def __reduce__(self) -> tuple[Any, ...]:
        # A run cannot leave its process.
        return Result, (dict(self),)

    def __repr__(self) -> str:
        return super().__repr__() if self._run is None else repr(self._run)

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        return {"text/plain": repr(self)} if self._run is None else self._run._repr_mimebundle_()
