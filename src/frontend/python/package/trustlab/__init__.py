"""Trust-region optimisation with SciPy's interface.

A NumPy function is traced into a formula, and so gets exact derivatives, kinks and proofs.

>>> import trustlab
>>> trustlab.minimize(lambda x: (x[0] - 3) ** 2, [0.0]).x
array([3.])
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._core import Shown, __version__

if TYPE_CHECKING:
    from ._fitting import Fitted, curve_fit
    from ._results import Result, Run
    from ._solving import least_squares, minimize, root, start

__all__ = [
    "Fitted",
    "Result",
    "Run",
    "Shown",
    "__version__",
    "curve_fit",
    "least_squares",
    "minimize",
    "root",
    "start",
]
_HOMES = {"Fitted": "_fitting", "curve_fit": "_fitting", "Result": "_results", "Run": "_results"}


def __getattr__(name: str) -> object:
    # The command passes through this file, and should not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module 'trustlab' has no attribute {name!r}")
    globals()[name] = getattr(import_module("." + _HOMES.get(name, "_solving"), __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
