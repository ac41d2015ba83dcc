"""A problem as formulas where its functions can be traced, and as code where they cannot."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _core
from ._arguments import Function, Rule, dense, ends, flat
from ._layout import Layout, Places
from ._terms import COMPARISON, Floats, Term, Untraceable, Writer, data
from ._tracing import Array, spread

# A function's own rounding errors are not those of its formula, but they are of the same kind.
LEEWAY = 1000
# Relative moves with no pattern.
NEARBY = 1e-3 * np.cos(2.4 * np.arange(101))
ONE_NUMBER = "the function to minimise must give one number; `least_squares` takes several"


@dataclass
class Posed:
    """What `_core.start` reads."""

    goal: str
    formula: str = "0"
    variables: str | None = None
    constraints: list[str] = field(default_factory=list)
    tables: list[tuple[str, Floats]] = field(default_factory=list)
    terms: list[tuple[str, str]] = field(default_factory=list)
    code: tuple[Function, Function | None, Function | None] | None = None
    rows: tuple[Function, Function | None, Any, Any] | None = None


def relations(pieces: list[Term], lower: Floats, upper: Floats) -> list[Term]:
    """One constraint for each entry, in order. Without a limit, that is one which always holds."""

    def side(values: Floats) -> Any:
        return repr(float(values[0])) if (values == values[0]).all() else data(values)

    found, first = [], 0
    for piece in pieces:
        part = slice(first, first := first + (piece.size or 1))
        low, high = lower[part], upper[part]
        if (low == high).all():
            parts: tuple[Any, ...] = (piece, " = ", side(low))
        elif (low == -np.inf).all():
            parts = (piece, " <= ", side(high))
        elif (high == np.inf).all():
            parts = (piece, " >= ", side(low))
        else:
            parts = (side(low), " <= ", piece, " <= ", side(high))
        found.append(Term(parts, level=COMPARISON))
    return found


@dataclass
class Problem:
    goal: str
    function: Function | str
    x0: Floats
    jacobian: Function | None = None
    hessian: Function | None = None
    bounds: tuple[Floats, Floats] | None = None
    rules: list[Rule] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    names: list[str] | None = None
    # Why the function, or the constraints, are called as code.
    untraced: str | None = None
    untraced_rules: str | None = None

    def value(self, x: Floats) -> Any:
        assert callable(self.function)
        value = self.function(x)
        if self.goal != "minimize":
            return flat(value)
        if not isinstance(value, float) and np.size(value) != 1:
            raise ValueError(ONE_NUMBER)
        return value if isinstance(value, float) else flat(value)[0]

    def declared(self) -> list[tuple[str, list[int]]]:
        if isinstance(self.function, str):
            return _core.variables(self.goal, self.function, self.texts, len(self.x0))
        return [(name, []) for name in self.names] if self.names else [("x", [len(self.x0)])]

    def posed(self) -> Posed:
        posed, n = Posed(self.goal, constraints=list(self.texts)), len(self.x0)
        if isinstance(self.function, str):
            posed.formula = self.function
            if self.bounds is None and not self.rules:
                return posed
        declared, layout = self.declared(), Layout()
        names = [name if name.isidentifier() else f"`{name}`" for name, _ in declared]
        is_vector = bool(declared[0][1])
        posed.variables = f"{names[0]}[{n}]" if is_vector else ", ".join(names)

        def fresh() -> Places:
            """Each function gets its own, since it may write to x."""
            if is_vector:
                return layout.places(Term((names[0],), n), [n])
            return layout.places_of_numbers([Term((name,)) for name in names], [n])

        def traced(function: Function) -> list[Term]:
            layout.refusal = None
            try:
                with np.errstate(all="ignore"):
                    result = spread(layout, function(Array(layout, fresh())))
                pieces = layout.parts(result)
            except Exception as error:
                raise Untraceable(layout.refusal or f"tracing it raised {error!r}") from error
            if layout.refusal or not pieces:
                raise Untraceable(layout.refusal or "it gives no value")
            return pieces

        roots: list[Term] = []
        rows: list[Term] = []
        if callable(self.function) and not self.untraced:
            try:
                roots = traced(self.function)
            except Untraceable as error:
                self.untraced = str(error)
        if self.goal == "minimize" and sum(own.size or 1 for own in roots) > 1:
            raise ValueError(ONE_NUMBER)
        try:
            for rule in [] if self.untraced_rules else self.rules:
                pieces = traced(rule.function)
                count = sum(own.size or 1 for own in pieces)
                rows += relations(pieces, *ends(rule.lower, rule.upper, count))
        except Untraceable as error:
            self.untraced_rules, rows = str(error), []
        if self.untraced_rules and self.rules:
            posed.rows = self.rows_as_code()
        elif self.bounds is not None:
            rows += relations(layout.parts(fresh()), *self.bounds)
        writer = Writer(roots + rows)
        if roots:
            posed.formula = "; ".join(map(writer.text, roots))
        elif callable(self.function):
            first, second, shaped = (
                self.jacobian,
                self.hessian,
                flat if self.goal == "minimize" else dense,
            )
            posed.code = (
                self.value,
                (lambda x: shaped(first(x))) if first else None,
                (lambda x: dense(second(x))) if second else None,
            )
        posed.constraints += ["; ".join(map(writer.text, rows))] if rows else []
        posed.tables, posed.terms = writer.tables, writer.terms
        return posed

    def rule_values(self, x: Floats) -> list[Floats]:
        return [flat(rule.function(x.copy())) for rule in self.rules]

    def rows_as_code(self) -> tuple[Function, Function | None, Any, Any]:
        if self.texts:
            cause = self.untraced_rules
            raise ValueError(f"a constraint cannot be traced ({cause}), so none may be a text")
        bounds = self.bounds or ends(-np.inf, np.inf, len(self.x0))
        values = self.rule_values(np.clip(self.x0, *bounds))
        sides = [
            ends(own.lower, own.upper, len(at)) for own, at in zip(self.rules, values, strict=True)
        ]
        given = [own.jacobian for own in self.rules if own.jacobian]

        def jacobian(x: Floats) -> Floats:
            return np.vstack([dense(own(x.copy())) for own in given])

        return (
            lambda x: np.concatenate(self.rule_values(x)),
            jacobian if len(given) == len(self.rules) else None,
            tuple(np.concatenate(side) for side in zip(*sides, strict=True)),
            bounds,
        )

    def is_faithful(self, run: _core.Run, place: str, and_nearby: bool = True) -> bool:
        """Whether the traces give what the functions do. One that does not is not used again."""
        if not any(self.is_traced()):
            return True
        x, cause = run.get("x"), f"its trace differs from it at {place}"
        if not self.agrees_at(run, x, cause):
            return False
        if not and_nearby:
            return True
        # Equal values at one point, such as 0, say nothing of the slopes there.
        move = np.tile(NEARBY, len(x) // len(NEARBY) + 1)[: len(x)]
        np.multiply(move, x, out=move, where=x != 0)
        if self.bounds is not None:
            move[(x + move < self.bounds[0]) | (x + move > self.bounds[1])] *= -1
        x += move
        with np.errstate(all="ignore"):
            return self.agrees_at(run, np.clip(x, *self.bounds) if self.bounds else x, cause)

    def is_traced(self) -> tuple[bool, bool]:
        """Of the function, and of the constraints."""
        return (
            callable(self.function) and not self.untraced,
            bool(self.rules) and not self.untraced_rules,
        )

    def agrees_at(self, run: _core.Run, x: Floats, cause: str) -> bool:
        checks_function, checks_rules = self.is_traced()
        values, errors = run.evaluated(x)

        def agree(real: Floats, part: slice) -> bool:
            own, room = values[part], LEEWAY * (errors[part] + np.spacing(abs(values[part])))
            if real.shape != own.shape:
                return False
            has_value = np.isfinite(real) | np.isfinite(own)
            return bool((abs(real - own) <= room)[has_value].all())

        count = 1 if self.goal == "minimize" else len(run.get("residuals"))
        if checks_function and not agree(flat(self.value(x.copy())), slice(count)):
            self.untraced = cause
            return False
        if checks_rules:
            # The rules come after any texts, and before the bounds.
            real = np.concatenate(self.rule_values(x))
            end = len(values) - (0 if self.bounds is None else len(x))
            if not agree(real, slice(end - len(real), end)):
                self.untraced_rules = cause
                return False
        return True

    def started(self, options: dict[str, Any], is_stepped: bool) -> _core.Run:
        while True:
            posed = None
            try:
                posed = self.posed()
                run = _core.start(posed, self.x0, options, is_stepped)
            except (ValueError, Untraceable) as error:
                # A formula may be past a limit that code is not.
                is_traced = self.is_traced()[0]
                if self.untraced and "as code" in str(error):
                    raise ValueError(f"{error}\nnot traced: {self.untraced}") from None
                if not is_traced or posed is None and isinstance(error, ValueError):
                    raise
                self.untraced = f"its formula is refused: {error}"
                try:
                    return self.started(options, is_stepped)
                except ValueError:
                    raise error from None
            if self.is_faithful(run, "the start", and_nearby=is_stepped):
                return run
