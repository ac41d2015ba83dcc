"""What a function is given in place of x: values that note what is done to them."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NoReturn

import numpy as np

from ._layout import FEW_ENTRIES, Layout, Places
from ._operations import UFUNCS, Operation, call, where
from ._terms import ATOM, Term, data, listed

NUMBERS = (int, float, np.integer, np.floating, np.bool_)
# The rows of a sparse matrix are given one length, unless that multiplies its entries by more.
PADDING = 4
REDUCING = {"add": "sum", "multiply": "prod", "maximum": "max", "minimum": "min"}


def lifted(layout: Layout, value: Any) -> Any:
    """A term if `value` is one number, and otherwise places."""
    if isinstance(value, Traced):
        if value.layout is not layout:
            layout.refuse("keeps values from an earlier call")
        return value.content
    if isinstance(value, NUMBERS):
        return layout.number(float(value))
    if isinstance(value, list | tuple) and any(type(own) is Array for own in value):
        return np.stack([spread(layout, own) for own in value])
    array = np.asarray(value)
    if array.dtype.kind not in "Obiuf" or type(value) in (np.matrix, np.ma.MaskedArray):
        layout.refuse(f"uses {array.dtype} in a {type(value).__name__}")
    if array.dtype.kind == "O":
        items = array.ravel().tolist()
        if not all(isinstance(own, (Number, *NUMBERS)) for own in items):
            layout.refuse(f"computes with a {type(value).__name__}")
        terms = [lifted(layout, own) for own in items]
        return layout.places_of_numbers(terms, array.shape) if array.ndim else terms[0]
    if array.ndim == 0:
        return layout.number(float(array))
    if not np.isfinite(array).all():
        layout.refuse("uses a number that is not finite")
    return layout.places(data(array.ravel()), array.shape)


def spread(layout: Layout, value: Any) -> Places:
    own = lifted(layout, value)
    return layout.places(own, ()) if type(own) is Term else own


def wrapped(layout: Layout, content: Any) -> Any:
    if type(content) is Term:
        return Number(layout, content)
    if isinstance(content, list | tuple):
        return [wrapped(layout, own) for own in content]
    return Array(layout, content) if content.ndim else Number(layout, layout.at(int(content)))


def applied(layout: Layout, operation: Operation, *values: Any) -> Any:
    operands = [lifted(layout, own) for own in values]
    for own in operands:
        if type(own) is not Term:
            return wrapped(layout, layout.entrywise(operation, operands))
    return Number(layout, operation(*operands))


def reduction(name: str, a: Traced, axis: Any = None, *, keepdims: bool = False) -> Any:
    places = spread(a.layout, a)
    axes = range(places.ndim) if axis is None else np.arange(places.ndim)[np.atleast_1d(axis)]
    kept = [1 if k in axes else length for k, length in enumerate(places.shape)]
    if len(axes) == places.ndim:
        result = Number(a.layout, a.layout.reduced(name, places))
    else:
        rows = np.moveaxis(places, list(axes), range(-len(axes), 0))
        rows = rows.reshape(*rows.shape[: -len(axes)], -1)
        result = wrapped(a.layout, a.layout.reduced_rows(name, rows))
    return wrapped(a.layout, spread(a.layout, result).reshape(kept)) if keepdims else result


def mean(a: Traced, axis: Any = None, *, keepdims: bool = False) -> Any:
    total = reduction("sum", a, axis, keepdims=keepdims)
    return total / (a.size // total.size)


def variance(a: Traced, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    total = reduction("sum", (a - mean(a, axis, keepdims=True)) ** 2, axis, keepdims=keepdims)
    return total / (a.size // total.size - ddof)


def norm(a: Traced, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord not in (None, "fro") and (a.ndim if axis is None else np.size(axis)) > 1:
        a.layout.refuse("takes a norm of a matrix")
    if ord in (1, np.inf):
        return reduction("sum" if ord == 1 else "max", abs(a), axis, keepdims=keepdims)
    p = 2 if ord in (None, "fro") else ord
    # The solver sees the kink of a norm, but not that of a root of a sum.
    if p == 2 and not keepdims and not a.layout.by_rows:
        if axis is None or a.ndim == 1:
            pieces = a.layout.parts(spread(a.layout, a))
            is_whole = len(pieces) == 1 and pieces[0].size
            vector = pieces[0] if is_whole else listed("[", pieces, "]", a.size)
            return Number(a.layout, Term(("norm(", vector, ")")))
        if 2 <= a.shape[axis] <= FEW_ENTRIES:
            return applied(
                a.layout, call("hypot"), *Array(a.layout, np.moveaxis(a.content, axis, 0))
            )
    return reduction("sum", abs(a) ** p if p != 2 else a**2, axis, keepdims=keepdims) ** (1 / p)


def sparse_product(matrix: Any, v: Array) -> Any:
    rows = matrix.tocsr()
    starts, counts = rows.indptr[:-1, None], np.diff(rows.indptr)[:, None]
    width = counts.max()
    if rows.shape[1:] != v.shape:
        v.layout.refuse("multiplies a sparse matrix by what is no vector of its width")
    if not 0 < len(counts) * width <= PADDING * rows.nnz:
        parts = map(slice, rows.indptr, rows.indptr[1:])
        return np.stack([np.sum(rows.data[own] * v[rows.indices[own]]) for own in parts])
    # A short row is filled up with its last variable, times 0.
    slots = np.arange(width)
    places = starts + np.minimum(slots, counts - 1)
    return np.sum(rows.data[places] * (slots < counts) * v[rows.indices[places]], 1)


def product(layout: Layout, a: Any, b: Any) -> Any:
    """`a @ b`."""
    if hasattr(a, "tocsr") or hasattr(b, "tocsr"):
        return sparse_product(a, b) if hasattr(a, "tocsr") else sparse_product(b.T, a)
    if isinstance(b, np.ndarray) and b.ndim == 2 and np.ndim(a) == 1:
        a, b = b.T, a
    if type(a) is np.ndarray and a.ndim == 2 and a.dtype.kind in "biuf" and np.ndim(b) == 1:
        if len(a) > 1 and a.shape[1] == b.size and (vector := layout.vector(b.content)):
            term = Term(("(", data(a), "*", vector.binding(ATOM), ")"), len(a))
            return Array(layout, layout.places(term, [len(a)]))
    if a is b and a.ndim == 1:
        return reduction("sum", a**2)
    a, b = (wrapped(layout, lifted(layout, own)) for own in (a, b))
    if not (0 < a.ndim <= 2 and 0 < b.ndim <= 2) or a.shape[-1] != b.shape[0]:
        layout.refuse("multiplies arrays of other shapes than matrices have")
    return reduction("sum", a * b if b.ndim == 1 else a[..., None, :] * b.T, -1)


def difference(a: Array, n: int = 1, axis: int = -1) -> Any:
    before = (slice(None),) * (axis % a.ndim)
    for _ in range(n):
        a = a[(*before, slice(1, None))] - a[(*before, slice(-1))]
    return a


def clipped(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    a = a if a_min is None or np.isscalar(a_min) and a_min == -np.inf else np.maximum(a, a_min)
    return a if a_max is None or np.isscalar(a_max) and a_max == np.inf else np.minimum(a, a_max)


def selected(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for test, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = choice if test is True else np.where(test, choice, default)
    return default


def filled(a: Traced, value: float, dtype: Any = float) -> Any:
    if np.dtype(dtype or float) != float:
        a.layout.refuse(f"makes an array of {np.dtype(dtype)}")
    return wrapped(a.layout, a.layout.places(lifted(a.layout, value), a.shape))


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(reduction, name) for name in REDUCING.values()},
    "amax": partial(reduction, "max"),
    "amin": partial(reduction, "min"),
    "mean": mean,
    "var": variance,
    "std": lambda *given, **more: np.sqrt(variance(*given, **more)),
    "norm": norm,
    "diff": difference,
    "clip": clipped,
    "select": selected,
    "real": lambda a: a,
    "shape": lambda a: a.shape,
    "ndim": lambda a: a.ndim,
    "size": lambda a, axis=None: a.size if axis is None else a.shape[axis],
    "outer": lambda a, b: np.ravel(a)[:, None] * np.ravel(b),
    "trace": lambda a: np.sum(np.diagonal(a)),
    "dot": lambda a, b: np.matmul(a, b) if np.ndim(a) and np.ndim(b) else np.multiply(a, b),
    "full_like": filled,
    "zeros_like": lambda a, dtype=None: filled(a, 0, dtype),
    "empty_like": lambda a, dtype=None: filled(a, 0, dtype),
    "ones_like": lambda a, dtype=None: filled(a, 1, dtype),
}
# These only move the entries of one array, or of a list of them.
MOVING = (
    "reshape ravel transpose roll flip flipud fliplr tile repeat take squeeze expand_dims moveaxis "
    "swapaxes broadcast_to diagonal atleast_1d atleast_2d split array_split delete copy"
).split()
JOINING = "concatenate stack hstack vstack column_stack".split()


class Traced:
    __slots__ = ("content", "layout")
    dtype = np.dtype(float)
    shape: tuple[int, ...]
    ndim: int
    size: int

    def __init__(self, layout: Layout, content: Any) -> None:
        self.layout, self.content = layout, content

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **more: Any) -> Any:
        name, layout = ufunc.__name__, self.layout
        if method == "reduce" and name in REDUCING:
            return reduction(REDUCING[name], self, more.pop("axis", 0), **more)
        if method == "__call__" and not more:
            if name == "matmul":
                return product(layout, *inputs)
            if name in UFUNCS:
                return applied(layout, UFUNCS[name], *inputs)
        layout.refuse("writes into an array of numbers" if "out" in more else f"calls {name}")

    def __array_function__(self, function: Any, types: Any, given: Any, more: Any) -> Any:
        name, layout = function.__name__, self.layout
        if name in FUNCTIONS:
            return FUNCTIONS[name](*given, **more)
        if name in MOVING:
            return wrapped(layout, function(spread(layout, given[0]), *given[1:], **more))
        if name in JOINING:
            parts = [spread(layout, own) for own in given[0]]
            return wrapped(layout, function(parts, *given[1:], **more))
        if name == "append":
            return wrapped(layout, function(*(spread(layout, own) for own in given), **more))
        if name == "where":
            return applied(layout, where, *given)
        if any(isinstance(own, list | tuple) for own in given):
            layout.refuse(f"calls {name}")
        # NumPy's own code can work on the entries, one at a time.
        plain = [np.asarray(own) if isinstance(own, Traced) else own for own in given]
        return wrapped(layout, lifted(layout, function(*plain, **more)))

    def __getattr__(self, name: str) -> Any:
        # On an array of objects, a ufunc calls the method of its name.
        if name in UFUNCS:
            return partial(applied, self.layout, UFUNCS[name], self)
        if name in (
            "sum",
            "prod",
            "max",
            "min",
            "mean",
            "var",
            "std",
            "dot",
            "clip",
            "cumsum",
            *MOVING,
        ):
            return partial(getattr(np, name), self)
        raise AttributeError(f"a traced value has no `{name}`")

    def __bool__(self) -> NoReturn:
        self.layout.refuse("branches on a value")

    def __float__(self) -> NoReturn:
        self.layout.refuse("turns a value into a float")

    def __int__(self) -> NoReturn:
        self.layout.refuse("turns a value into an int")

    def __abs__(self) -> Any:
        return applied(self.layout, UFUNCS["absolute"], self)

    def __neg__(self) -> Any:
        return applied(self.layout, UFUNCS["negative"], self)

    def __pos__(self) -> Any:
        return self.copy()

    def __invert__(self) -> Any:
        return applied(self.layout, UFUNCS["invert"], self)

    def __matmul__(self, other: Any) -> Any:
        return product(self.layout, self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return product(self.layout, other, self)

    def __pow__(self, other: Any) -> Any:
        return applied(self.layout, UFUNCS["power"], self, other)

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        if np.dtype(dtype) != float:
            self.layout.refuse(f"converts to {np.dtype(dtype)}")
        return self.copy()


class Number(Traced):
    __slots__ = ()
    shape, ndim, size = (), 0, 1

    def item(self) -> Number:
        return self


class Array(Traced):
    __slots__ = ()
    shape = property(lambda self: self.content.shape)
    ndim = property(lambda self: self.content.ndim)
    size = property(lambda self: self.content.size)
    T = property(lambda self: Array(self.layout, self.content.T))

    def __len__(self) -> int:
        return len(self.content)

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, Traced):
            self.layout.refuse("picks entries by their values")
        return wrapped(self.layout, self.content[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, Traced):
            self.layout.refuse("picks entries by their values")
        self.layout.assign(self.content, key, spread(self.layout, value))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        if sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse"):
            # A sparse matrix leaves the product to an operand that NumPy sees as one object.
            return np.empty((), object)
        if dtype not in (None, object):
            self.layout.refuse(f"converts x to an array of {np.dtype(dtype)}")
        entries = [Number(self.layout, own) for own in self.layout.entries(self.content)]
        return np.fromiter(entries, object, len(entries)).reshape(self.shape)

    def reshape(self, *shape: Any, **more: Any) -> Any:
        return wrapped(self.layout, self.content.reshape(*shape, **more))

    def flatten(self, order: str = "C") -> Array:
        return Array(self.layout, self.content.flatten(order))

    def tolist(self) -> Any:
        return np.asarray(self).tolist()


def define_operator(method: str, operation: Operation) -> None:
    def forward(a: Traced, b: Any) -> Any:
        return applied(a.layout, operation, a, b)

    def reflected(b: Traced, a: Any) -> Any:
        return applied(b.layout, operation, a, b)

    def in_place(a: Array, b: Any) -> Array:
        a[...] = forward(a, b)
        return a

    setattr(Traced, f"__{method}__", forward)
    if method not in ("lt", "le", "gt", "ge", "eq", "ne"):
        setattr(Traced, f"__r{method}__", reflected)
        setattr(Array, f"__i{method}__", in_place)


for pair in (
    "add:add sub:subtract mul:multiply truediv:divide pow:power mod:remainder and:logical_and "
    "or:logical_or lt:less le:less_equal gt:greater ge:greater_equal eq:equal ne:not_equal"
).split():
    define_operator(pair.split(":")[0], UFUNCS[pair.split(":")[1]])
