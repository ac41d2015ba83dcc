"""`curve_fit`."""

import inspect
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Function, flat, limits, own_options, point
from ._layout import Layout
from ._results import Run
from ._solving import least_squares
from ._terms import Floats, Term, Writer
from ._tracing import Array, Number, lifted, spread

# Names that a formula, or the columns here, would take for something else.
RESERVED = re.compile(r"(?i)e|pi|n|if|end|inf|nan|.?data.*|errors|.*\W.*")


class Fitted(tuple[Floats, Floats]):
    """The parameters and their covariance. It shows the whole fit, which `run` holds."""

    run: Run | None = None
    traced = False

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        return {"text/plain": repr(self)} if self.run is None else self.run._repr_mimebundle_()

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


def parameter_names(f: Function, count: int | None) -> list[str]:
    given = list(inspect.signature(f).parameters.values())[1:]
    names = [
        own.name for own in given if own.kind in (own.POSITIONAL_ONLY, own.POSITIONAL_OR_KEYWORD)
    ]
    if not names and count is None:
        raise ValueError("the number of parameters cannot be told from the function; give p0")
    count = len(names) if count is None else count
    is_plain = len(names) >= count and not any(map(RESERVED.fullmatch, names))
    return names[:count] if is_plain else [f"p{j + 1}" for j in range(count)]


def traced_model(
    f: Function, x: Any, y: Floats, names: list[str]
) -> tuple[str, list[tuple[str, Floats]]] | None:
    """The equation and its columns, if each row's value is a formula of that row."""
    # With x traced too, the search for starts sees what is done to it.
    for traces_x in (True, False):
        layout = Layout(by_rows=True)
        try:
            own = x
            if traces_x and x.ndim == 1:
                own = Array(layout, lifted(layout, x))
            with np.errstate(all="ignore"):
                result = spread(layout, f(own, *(Number(layout, Term((name,))) for name in names)))
            model, writer = layout.vector(np.broadcast_to(result, y.shape)), Writer([], False)
            if model is not None and not layout.refusal:
                text = f"ydata = {writer.text(model)}".replace(" .* ", "*").replace(" ./ ", "/")
                text, columns = text.replace(" .^ ", "^"), writer.tables
                if len(columns) == 1 and np.array_equal(columns[0][1], x):
                    text, columns = text.replace(columns[0][0], "xdata"), [("xdata", x)]
                return text, [*columns, ("ydata", y.ravel())]
        except Exception:
            continue
    return None


def curve_fit(
    f: Function,
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = None,
    method: str | None = None,
    jac: Any = None,
    **options: Any,
) -> Fitted:
    """Fits `f(xdata, *parameters)` to `ydata`, as `scipy.optimize.curve_fit` does.

    If `f` can be traced, `p0` is not needed: starts are found from the formula and the data.
    Otherwise they are 1 by default. A fit that does not converge raises RuntimeError.
    """
    if options.pop("full_output", False) or options.pop("nan_policy", None) == "omit":
        raise ValueError("full_output and nan_policy are not offered; the pair's `run` has the fit")
    y = np.asarray_chkfinite(ydata, float)
    is_array = isinstance(xdata, list | tuple) or hasattr(xdata, "__array__")
    x = np.asarray_chkfinite(xdata, float) if is_array else xdata
    start = None if p0 is None else point(p0)
    names = parameter_names(f, None if start is None else len(start))
    ends = limits(bounds, len(names), by_pairs=False)
    spreads = np.asarray_chkfinite(1.0 if sigma is None else sigma, float)
    whitening = np.linalg.inv(np.linalg.cholesky(spreads)) if spreads.ndim == 2 > y.ndim else None

    def whitened(values: Any) -> Any:
        return np.ravel(values / spreads) if whitening is None else whitening @ values

    def residuals(parameters: Any) -> Any:
        return whitened(f(x, *parameters) - y)

    may_trace = options.get("trace", True) and whitening is None
    if model := traced_model(f, x, y, names) if may_trace else None:
        own = own_options({**options, "method": method, "trace": None})
        if sigma is not None:
            model[1].append(("errors", np.broadcast_to(spreads, y.shape).ravel()))
            own["sigma"] = "errors"
        own |= {"absolute_sigma": True} if absolute_sigma else {}
        if start is not None:
            own["start"] = ",".join(f"{name}={float(start[j])!r}" for j, name in enumerate(names))
        constraints = [
            f"{name} {symbol} {float(end)!r}"
            for symbol, side in zip((">=", "<="), ends or (), strict=False)
            for name, end in zip(names, side, strict=True)
            if np.isfinite(end)
        ]
        if found := of_formula(model, constraints, own, names):
            fitted, rss = found
            real = flat(residuals(fitted[0]))
            scale = np.linalg.norm(whitened(y)) + np.linalg.norm(real)
            if abs(np.linalg.norm(real) - np.sqrt(rss or 0)) <= 1e-10 * scale:
                return fitted

    if start is None:
        lower, upper = ends or (-np.inf, np.inf)
        start = np.clip(np.ones(len(names)), lower, upper)
    given = (lambda p: np.apply_along_axis(whitened, 0, jac(x, *p))) if callable(jac) else None
    result = least_squares(residuals, start, given, bounds, method=method, **options)
    if not result.success:
        raise RuntimeError(f"Optimal parameters not found: {result.message}")
    fitted = Fitted((result.x, covariance_of(result.jac, result.fun, absolute_sigma)))
    fitted.run, fitted.traced = result.run, result.traced
    return fitted


def of_formula(
    model: tuple[str, list[tuple[str, Floats]]],
    constraints: list[str],
    options: dict[str, Any],
    names: list[str],
) -> tuple[Fitted, float | None] | None:
    """The fit and its RSS; None if the model does not use each parameter."""
    if not set(names) <= set(re.findall(r"\w+", model[0])):
        return None
    core = _core.start_fit(*model, constraints, options)
    core.finish(None)
    fields = core.get("all")
    if fields["status"] != "converged":
        raise RuntimeError(f"Optimal parameters not found: {fields['status']}: {fields['reason']}")
    order = [list(fields["parameters"]).index(name) for name in names]
    covariance = fields["covariance"]
    covariance = np.full([len(names)] * 2, np.nan) if covariance is None else covariance
    covariance = np.where(np.isnan(covariance), np.inf, covariance)[np.ix_(order, order)]
    fitted = Fitted((flat([fields["parameters"][name] for name in names]), covariance))
    fitted.run, fitted.traced = Run(core), True
    return fitted, fields["rss"]


def covariance_of(jacobian: Floats, residuals: Floats, is_absolute: bool) -> Floats:
    """s²(JᵀJ)⁻¹, or inf where the data do not determine it."""
    (rows, count), lengths = jacobian.shape, np.linalg.norm(jacobian, axis=0)
    has_freedom = is_absolute or rows > count
    if (
        not has_freedom
        or not lengths.all()
        or np.linalg.matrix_rank(jacobian / lengths, 1e-8) < count
    ):
        return np.full((count, count), np.inf)
    inverse = np.linalg.pinv(jacobian / lengths) / lengths[:, None]
    variance = 1.0 if is_absolute else residuals @ residuals / (rows - count)
    return np.asarray(variance * inverse @ inverse.T)
