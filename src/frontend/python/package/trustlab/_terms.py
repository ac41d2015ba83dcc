"""Subexpressions of the formula language, and their text."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# How tightly a term binds.
COMPARISON, SUM, PRODUCT, POWER, ATOM = range(5)
# A term with brackets this deep gets a name, so that the parser's limit is never met.
DEEPEST = 40
MOST_PIECES = 2_000_000


class Untraceable(TypeError):
    """The function did something that no formula can follow."""


class Term:
    """A number, or a vector of `size` entries. Its parts are text, arrays of data and terms."""

    __slots__ = ("depth", "level", "loops", "parts", "size", "test")

    def __init__(
        self, parts: Sequence[Any], size: int | None = None, level: int = ATOM, loops: int = 0
    ) -> None:
        depth = 0
        for part in parts:
            if type(part) is Term:
                # A chain such as a + b + c needs no brackets.
                depth = max(depth, part.depth % DEEPEST + (part.level != level or level == ATOM))
                loops = max(loops, part.loops)
        self.parts, self.size = parts, size
        self.level: int = level
        self.depth: int = depth
        # The indices i1 to i{loops} are in use inside it.
        self.loops: int = loops
        # The comparison, if it is the 1 or 0 of one.
        self.test: Term | None = None

    def binding(self, level: int) -> Term:
        return self if self.level >= level else Term(("(", self, ")"), self.size)


class Trace:
    """What one call of a function has done so far."""

    def __init__(self, by_rows: bool = False) -> None:
        # In a fit every vector is a column, so its entries may not be moved or combined.
        self.by_rows = by_rows
        self.refusal: str | None = None

    def refuse(self, what: str) -> NoReturn:
        # It is kept, since the function may catch the exception and go another way.
        self.refusal = self.refusal or f"it {what}"
        raise Untraceable(self.refusal)

    def number(self, value: float) -> Term:
        if not math.isfinite(value):
            self.refuse("uses a number that is not finite")
        return Term((f"({value!r})" if math.copysign(1, value) < 0 else repr(value),))


def data(values: NDArray[Any]) -> Term:
    """A copy, since the function may go on to change its array."""
    return Term((np.array(values, dtype=float, order="C"),), len(values))


def listed(opening: str, terms: Sequence[Term], closing: str, size: int | None) -> Term:
    parts: list[Any] = [", "] * (2 * len(terms) + 1)
    parts[1::2], parts[0], parts[-1] = terms, opening, closing
    return Term(parts, size)


class Writer:
    """Gives names to the data, and to the terms that occur twice or lie deep."""

    def __init__(self, roots: Iterable[Term], names_terms: bool = True) -> None:
        self.tables: list[tuple[str, Floats]] = []
        self.terms: list[tuple[str, str]] = []
        self.names: dict[int, str] = {}
        self.by_content: dict[tuple[tuple[int, ...], bytes], str] = {}
        order: list[Term] = []
        uses: dict[int, int] = {}
        pending = [(root, False) for root in roots if names_terms]
        while pending:
            term, is_left = pending.pop()
            if is_left:
                order.append(term)
            elif len(term.parts) > 1:
                uses[id(term)] = count = uses.get(id(term), 0) + 1
                if count == 1:
                    pending.append((term, True))
                    pending.extend([(own, False) for own in term.parts if type(own) is Term])
        for term in order:
            if term.level != COMPARISON and (uses[id(term)] > 1 or term.depth == DEEPEST):
                self.terms.append((f"part_{len(self.terms) + 1}", self.text(term)))
                self.names[id(term)] = self.terms[-1][0]

    def table(self, values: Floats) -> str:
        key = values.shape, values.tobytes()
        if key not in self.by_content:
            self.by_content[key] = f"data_{len(self.tables) + 1}"
            self.tables.append((self.by_content[key], values))
        return self.by_content[key]

    def text(self, term: Term) -> str:
        pieces: list[str] = []
        pending: list[Any] = [term]
        while pending:
            part = pending.pop()
            if type(part) is str:
                pieces.append(part)
            elif type(part) is not Term:
                pieces.append(self.table(part))
            elif id(part) in self.names:
                pieces.append(self.names[id(part)])
            elif len(pieces) > MOST_PIECES:
                raise Untraceable("its formula is too long")
            else:
                pending.extend(reversed(part.parts))
        return "".join(pieces)
