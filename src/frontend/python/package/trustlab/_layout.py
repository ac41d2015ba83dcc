"""An array as places in a list of terms.

Slicing, reshaping, broadcasting and assigning only move places, so NumPy itself does them, on
whole numbers, and views share their entries just as its own do.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from functools import reduce
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from ._operations import REDUCTIONS, Operation, multiply
from ._terms import ATOM, Term, Trace, data, listed

Places = NDArray[np.intp]
# An array of so few entries, or from more terms than this, is written out entry by entry.
FEW_ENTRIES, MOST_TERMS = 4, 8
LONG = 16


def entry(vector: Term, *subscript: object, size: int | None = None, loops: int = 0) -> Term:
    is_name = len(vector.parts) == 1 and type(vector.parts[0]) is str
    opening = (vector, "[") if is_name else ("(", vector, ")[")
    return Term((*opening, *subscript, "]"), size, loops=loops)


def picked(vector: Term, places: Places) -> Term:
    count, first = len(places), int(places[0])
    stride = int(places[1]) - first if count > 1 else 0
    if vector.size and (places[1:] - places[:-1] != stride).any():
        return entry(vector, data(places + 1.0), size=count)
    return strided(vector, first, stride, count)


def strided(vector: Term, first: int, stride: int, count: int) -> Term:
    if vector.size is None:
        return vector if count == 1 else multiply(vector, Term((f"ones({count})",), count))
    if count == 1:
        return entry(vector, str(first + 1))
    if stride == 1:
        whole = count == vector.size
        return vector if whole else entry(vector, f"{first + 1}:{first + count}", size=count)
    i = f"i{vector.loops + 1}"
    term = entry(vector, f"{first + 1 - stride} + ({stride})*{i}")
    return Term((f"each({i}, 1, {count}, ", *term.parts, ")"), count, ATOM, vector.loops + 1)


class Layout(Trace):
    """All the terms of a trace that arrays are made of, end to end."""

    def __init__(self, by_rows: bool = False) -> None:
        super().__init__(by_rows)
        self.terms: list[Term] = []
        self.starts = [0]
        # The long ranges of places that nothing has been assigned to. Their slices need no search.
        self.untouched: WeakValueDictionary[int, Places] = WeakValueDictionary()

    def places(self, term: Term, shape: Sequence[int]) -> Places:
        first = self.starts[-1]
        self.terms.append(term)
        self.starts.append(first + (term.size or 1))
        if term.size is None:
            return np.full(shape, first)
        places = np.arange(first, first + term.size)
        if term.size >= LONG:
            self.untouched[id(places)] = places
        return places.reshape(shape)

    def assign(self, places: Places, key: Any, new: Places) -> None:
        self.untouched.pop(id(places.base), None)
        places[key] = new

    def places_of_numbers(self, terms: Sequence[Term], shape: Sequence[int]) -> Places:
        first = self.starts[-1]
        self.terms.extend(terms)
        self.starts.extend(range(first + 1, first + len(terms) + 1))
        return np.arange(first, first + len(terms)).reshape(shape)

    def at(self, place: int) -> Term:
        number = bisect_right(self.starts, place) - 1
        term, offset = self.terms[number], place - self.starts[number]
        if term.size is None:
            return term
        if self.by_rows:
            self.refuse("takes one row of its data apart")
        if len(term.parts) == 1 and type(term.parts[0]) is not str:
            return self.number(float(term.parts[0][offset]))
        return entry(term, str(offset + 1))

    def entries(self, places: Places) -> list[Term]:
        return [self.at(place) for place in places.ravel().tolist()]

    def pieces(self, places: Places) -> list[Term] | None:
        """Its entries in order, as a few numbers and vectors; or None if they are scattered."""
        flat = places.reshape(-1)
        if flat.size > FEW_ENTRIES and id(flat.base) in self.untouched and not self.by_rows:
            first, second = flat[:2].tolist()
            own = bisect_right(self.starts, first) - 1
            return [strided(self.terms[own], first - self.starts[own], second - first, flat.size)]
        if flat.size <= FEW_ENTRIES and not self.by_rows:
            return None
        low, high = (bisect_right(self.starts, int(end)) - 1 for end in (flat.min(), flat.max()))
        if low == high:
            found = picked(self.terms[low], flat - self.starts[low])
            if self.by_rows and found is not self.terms[low] and self.terms[low].size:
                self.refuse("moves the rows of its data")
            return [self.terms[low] if self.by_rows else found]
        if self.by_rows:
            self.refuse("moves the rows of its data")
        owners = np.searchsorted(self.starts[low : high + 1], flat, "right") + (low - 1)
        cuts = np.flatnonzero(owners[1:] != owners[:-1]) + 1
        if len(cuts) < MOST_TERMS:
            runs = zip(owners[[0, *cuts]].tolist(), np.split(flat, cuts), strict=True)
            return [picked(self.terms[own], run - self.starts[own]) for own, run in runs]
        used, ranks = np.unique(owners, return_inverse=True)
        if len(used) > MOST_TERMS:
            return None
        sizes = [self.terms[own].size or 1 for own in used]
        joined = listed("[", [self.terms[own] for own in used], "]", sum(sizes))
        shifts = np.cumsum([0, *sizes[:-1]]) - [self.starts[own] for own in used]
        return [picked(joined, flat + shifts[ranks])]

    def parts(self, places: Places) -> list[Term]:
        """Its pieces if it has any, and otherwise its entries."""
        return self.pieces(places) or self.entries(places)

    def vector(self, places: Places) -> Term | None:
        pieces = self.pieces(places)
        if pieces is None:
            return None
        return pieces[0] if len(pieces) == 1 else listed("[", pieces, "]", places.size)

    def entrywise(self, operation: Operation, operands: Sequence[Any]) -> Places:
        """Each operand is a term that is one number, or places."""
        shapes = {own.shape for own in operands if type(own) is not Term}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        spread = [
            own if type(own) is Term or own.shape == shape else np.broadcast_to(own, shape)
            for own in operands
        ]
        whole = [own if type(own) is Term else self.vector(own) for own in spread]
        if None not in whole:
            return self.places(operation(*whole), shape)
        count = int(np.prod(shape))
        columns = [[own] * count if type(own) is Term else self.entries(own) for own in spread]
        return self.places_of_numbers(list(map(operation, *columns)), shape)

    def reduced(self, name: str, places: Places) -> Term:
        """Of all the entries."""
        if self.by_rows:
            self.refuse("combines the rows of its data")
        join, empty = REDUCTIONS[name]
        pieces = self.parts(places) or [self.number(empty)]
        return reduce(join, [Term((f"{name}(", own, ")")) if own.size else own for own in pieces])

    def reduced_rows(self, name: str, places: Places) -> Places:
        """Along the last axis."""
        shape, width = places.shape[:-1], places.shape[-1]
        if 0 < width <= FEW_ENTRIES:
            columns = [places[..., j] for j in range(width)]
            return self.entrywise(lambda *terms: reduce(REDUCTIONS[name][0], terms), columns)
        count, vector = int(np.prod(shape)), self.vector(places)
        if vector is None or count <= FEW_ENTRIES or self.by_rows:
            rows = places.reshape(count, width)
            return self.places_of_numbers([self.reduced(name, row) for row in rows], shape)
        i, j = f"i{vector.loops + 1}", f"i{vector.loops + 2}"
        head, tail = (name, ")") if name in ("sum", "prod") else (f"{name}(each", "))")
        term = entry(vector, f"({i} - 1)*{width} + {j}")
        parts = (f"each({i}, 1, {count}, {head}({j}, 1, {width}, ", *term.parts, tail, ")")
        return self.places(Term(parts, count, ATOM, vector.loops + 2), shape)
