"""A trace must have the value and the slopes of the function, as NumPy computes it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
import scipy.sparse
import scipy.special
import trustlab

RANDOM = np.random.default_rng(3)
A, B = RANDOM.normal(size=(7, 24)), RANDOM.normal(size=7)
PICKS = RANDOM.integers(24, size=40)
BAND = scipy.sparse.csr_array(np.diag(np.arange(24.0)) + np.eye(24, k=-2))
ARROW = scipy.sparse.csc_matrix(np.vstack([A[0], np.eye(24), np.zeros(24)]))


def through_views(x: Any) -> Any:
    y = 2 * x
    inner = y[2:-2]
    inner *= x[:20]
    y[0] = 3
    r = np.zeros_like(x)
    r[1:] += y[:-1]
    r[::2] -= 1
    return r @ y


def with_ends(x: Any) -> Any:
    r = (3 - 2 * x) * x + 1
    r[1:] -= x[:-1]
    r[:-1] -= 2 * x[1:]
    return r


def by_a_loop(x: Any) -> Any:
    state = x[0]
    for k in range(300):
        state = 0.5 * np.sin(state) * state + np.cos(state) * x[k % 24]
    return state


def by_a_loop_of_vectors(x: Any) -> Any:
    y = x
    for _ in range(12):
        y = y + 0.1 * np.tanh(y) * y
    return y @ x


def pairs(x: Any) -> Any:
    points = x.reshape(-1, 3)
    i, j = np.triu_indices(8, 1)
    squares = ((points[:, None] - points[None]) ** 2).sum(axis=-1)
    return np.sum(1 / squares[i, j]) + np.linalg.norm(points, axis=1).mean()


TRACED: dict[str, Callable[[Any], Any]] = {
    "signs": lambda x: -(x[0] ** 2) - (x[1] - x[2]) / (x[3] / x[4]) + 2 ** -x[5] * -3 - (-x).sum(),
    "slices": lambda x: np.sum(x[::2] * x[::-2]) + x[-1] * np.prod(x[3:9]) + np.sum(x[5:5]),
    "picks": lambda x: np.sum(x[PICKS] ** 3) + x[np.arange(24) % 5 == 0].sum(),
    "matrix": lambda x: np.sum((A @ x - B) ** 2) + x @ A.T @ B + np.dot(x, x) + (A * x).sum(),
    "products": lambda x: np.trace(x.reshape(4, 6) @ x.reshape(6, 4)) + np.outer(x, B).max(),
    "axes": lambda x: np.sum(x.reshape(2, 12).T.prod(1) ** 2) + (A * x).max(1).sum(),
    "rows": lambda x: np.sum(np.sin((A * x).sum(1))) + np.sum((A * x).mean(0, keepdims=True) * A),
    "choice": lambda x: np.where((x > 1) & ~(x > 1.3), x**2, -x).sum() + ((x < 1) * x).sum(),
    "kinks": lambda x: np.maximum(x, 1).sum() + abs(x - 1).max() + np.clip(x, 0.8, None).sum(),
    "norms": lambda x: sum(np.linalg.norm(x - 1, p) for p in (None, 1, 3, np.inf)),
    "joins": lambda x: np.sum(np.diff(np.concatenate([[0], x, [1, x[0]]]), 2) ** 2),
    "rolls": lambda x: np.sum(np.roll(x, 1) * np.append(x[1:], 2)) + np.stack([x, x**2]).T[3, 1],
    "special": lambda x: np.sum(scipy.special.expit(x) + scipy.special.erf(x) + np.logaddexp(0, x)),
    "objects": lambda x: np.sum(np.exp(np.asarray(x))) + np.array([x[0], 2, x[1] ** 2]) @ x[:3],
    "numpy's own": lambda x: np.sum(np.cumsum(x) ** 2) + np.polyval(B, x[0]),
    "builtins": lambda x: sum(a * b for a, b in zip(x, x[1:], strict=False)) / len(x),
    "ends": lambda x: np.sum(with_ends(x) ** 2),
    "spread": lambda x: np.std(x, ddof=1) + x.reshape(4, 6).var(axis=0).sum(),
    "sparse": lambda x: np.sum((BAND @ x - 1) ** 2) + np.sum(np.sin(x @ BAND)),
    "ragged": lambda x: np.sum(np.sin(ARROW @ x)),
    "views": through_views,
    "a loop": by_a_loop,
    "a loop of vectors": by_a_loop_of_vectors,
    "pairs": pairs,
}


@pytest.mark.parametrize("name", TRACED)
def test_a_trace_has_the_value_and_the_slopes_of_its_function(name: str) -> None:
    f, x = TRACED[name], np.random.default_rng(1).uniform(0.5, 1.5, 24)
    run = trustlab.start(f, x)
    assert run.formula is not None, run._problem and run._problem.untraced
    assert run.f == pytest.approx(f(x), rel=1e-12)
    slopes = [(f(x + step) - f(x - step)) / 2e-6 for step in 1e-6 * np.eye(24)]
    assert run.gradient == pytest.approx(slopes, abs=1e-6 * max(1, abs(f(x))))


def catches_the_refusal(x: Any) -> Any:
    try:
        return (float(x[0]) - 3) ** 2
    except TypeError:
        return x[0] ** 2


def differs_only_at_the_answer(x: Any) -> Any:
    is_real = isinstance(x, np.ndarray)
    return (x[0] - 5) ** 2 + (2 * max(x[0] - 1, 0) ** 2 / 2 if is_real else 0)


@pytest.mark.parametrize(
    ("f", "cause"),
    [
        (lambda x: (x[0] - 3) ** 2 if x[0] > 1 else (x[0] - 5) ** 2 - 12, "branches"),
        (lambda x: math.cosh(x[0] - 3), "float"),
        (catches_the_refusal, "float"),
        (lambda x: (x[0] - (3 if isinstance(x, np.ndarray) else 4)) ** 2, "at the start"),
        (differs_only_at_the_answer, "at the answer"),
        (lambda x: x[0] * (x[0] - 6 * isinstance(x, np.ndarray)), "at the answer"),
    ],
)
def test_what_cannot_be_followed_is_solved_as_code(f: Callable[[Any], Any], cause: str) -> None:
    result = trustlab.minimize(f, [0.0])
    assert result.success and not result.traced and cause in result.untraced
    assert result.x == pytest.approx([3], abs=1e-6)


def test_data_are_taken_as_they_were_when_they_were_used() -> None:
    def f(x: Any) -> Any:
        target = np.ones(6)
        first = np.sum((x - target) ** 2)
        target *= 3
        return first + np.sum((x - target) ** 2)

    result = trustlab.minimize(f, np.zeros(6))
    assert result.traced and result.x == pytest.approx(np.full(6, 2))
