"""Holds the special functions against mpmath.

python3 tests/special_functions.py BINARY    prints the worst error of each, in units of ε
python3 tests/special_functions.py           prints tests/data/special-functions.txt
"""

import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import mpmath as mp

Exact = Callable[[mp.mpf], mp.mpf]
Draw = Callable[[], float]

mp.mp.dps = 50
EPSILON = 2.0**-52
SAMPLES = 2000
BRANCH = -math.exp(-1)
uniform, choice = random.uniform, random.choice


def power(low: float, high: float) -> float:
    return 10 ** uniform(low, high)


def near(centre: float) -> float:
    return centre + choice([-1, 1]) * power(-15, 0)


def positive() -> float:
    special = near(choice([1, 2, 1.4616321449683622]))
    return choice([power(-300, 300), power(-8, 3), uniform(0, 6), uniform(0, 172), special])


def real() -> float:
    return choice([-1, 1]) * positive()


def negative() -> float:
    special = near(random.randint(0, 60) / 2)
    return -abs(choice([power(-30, 2), uniform(0, 10), uniform(0, 170), special]))


def radius() -> float:
    return choice([power(-20, 1), uniform(0, 30), uniform(0, 700)])


def polygamma(order: int) -> Exact:
    def exact(x: mp.mpf) -> mp.mpf:
        # mpmath may never finish for a large x, where its own first terms are enough.
        if x < 1e20:
            return mp.psi(order, x)
        series = 1 + order / (2 * x) + order * (order + 1) / (12 * x * x)
        return (-1) ** (order + 1) * mp.factorial(order - 1) * series / x**order

    return exact


def bessel(kind: str, order: float) -> Exact:
    function = mp.besselj if kind == "j" else mp.besseli
    # mpmath may never finish for a negative whole order.
    sign = (-1) ** order if kind == "j" and order < 0 and order == int(order) else 1
    order = abs(order) if order == int(order) else order
    return lambda x: sign * function(order, x, maxprec=60_000, maxterms=10**6)


def cbrt(x: mp.mpf) -> mp.mpf:
    return mp.sign(x) * mp.cbrt(abs(x))


# A formula, its exact value, a source of random points, and the points of the table.
CASES: list[tuple[str, Exact, Draw, list[float]]] = [
    ("erf(x)", mp.erf, real, [0, 1e-200, 0.3, -1, 2.5, -5.9, 20]),
    ("erfc(x)", mp.erfc, lambda: uniform(-6, 26), [0, -3, 0.5, 1.4, 10, 26]),
    ("gamma(x)", mp.gamma, lambda: min(positive(), 171.5), [1e-90, 0.5, 1, 2.5, 30, 169.5]),
    ("gamma(x)", mp.gamma, negative, [-0.5, -1 + 1e-12, -3.000001, -5.3, -150.25]),
    ("lgamma(x)", mp.loggamma, positive, [1e-100, 1, 1 + 1e-9, 2, 2 - 1e-12, 7.5, 1e150]),
    ("lgamma(x)", lambda x: mp.loggamma(x).real, negative, [-1e-9, -0.5, -7.000001, -99.7]),
    ("digamma(x)", mp.digamma, positive, [1e-50, 1, 1.4616321449683622, 11.9, 12, 1e100]),
    ("digamma(x)", mp.digamma, negative, [-1e-20, -0.25, -1.9, -6.9999999, -100.5]),
    ("polygamma(1, x)", polygamma(1), positive, [1e-30, 1, 13.9, 1e60, -0.5, -2.999, -40.3]),
    ("polygamma(4, x)", polygamma(4), positive, [0.01, 3.3, 1e30, -0.3, -1.7, -9.5]),
    ("polygamma(60, x)", polygamma(60), lambda: power(-2, 5), [0.5, 20, 5000, -3.25]),
    ("lambertw(x)", mp.lambertw, positive, [0, 1e-200, 1e-9, 1, 2, 1e5, 1e150]),
    ("lambertw(x)", mp.lambertw, lambda: BRANCH + power(-16, -0.44), [-0.1, -0.25, -0.26, -0.3678]),
    ("cbrt(x)", cbrt, real, [1e-100, -8, 0.3, 1e150]),
    ("expm1(x)", mp.expm1, lambda: max(-700, min(real(), 700)), [0, 1e-20, -0.5, -50, 700]),
    ("log2(x)", lambda x: mp.log(x, 2), positive, [1e-100, 1 + 1e-12, 8, 1e150]),
    ("asinh(x)", mp.asinh, real, [0, 1e-20, -0.7, 1e10, -1e200]),
    ("acosh(x)", mp.acosh, lambda: 1 + positive(), [1 + 1e-8, 1.5, 1e10, 1e200]),
    ("atanh(x)", mp.atanh, lambda: math.tanh(real() % 17), [0, 1e-20, -0.5, 1 - 1e-8]),
    ("cot(x)", mp.cot, real, [1e-50, 0.7, math.pi / 2, -math.pi, 1e22]),
    ("sec(x)", mp.sec, real, [0, -0.7, math.pi / 2, 1e22]),
    ("csc(x)", mp.csc, real, [-1e-50, 0.7, math.pi, 1e22]),
    ("hypot(x, 3)", lambda x: mp.hypot(x, 3), real, [0, 1e-200, -4, 1e200]),
]
for k in [0, 1, 2, 5, -3, 40, 300, 0.5, 2.7, -1.5, 80.3]:
    for kind in "ji":
        points = [1e-3, 1.9, 9.5, 26, 310] + ([0, -3.5] if k == int(k) else [])
        far = [1e9] if kind == "j" else []
        CASES.append((f"bessel{kind}({k}, x)", bessel(kind, k), radius, points + far))


def slopes(exact: Exact, x: float, digits: int) -> list[mp.mpf]:
    """The value and two derivatives, by central differences with digits to spare."""
    with mp.workdps(digits):
        at, step = mp.mpf(x), mp.mpf(10) ** -max(20, digits // 12) * min(abs(x) or 1, 1)
        below, value, above = (exact(at + k * step) for k in [-1, 0, 1])
        return [value, (above - below) / (2 * step), (above - 2 * value + below) / step**2]


def print_table() -> None:
    print("# formula; x; value; first and second derivative. From tests/special_functions.py.")
    for formula, exact, _, points in CASES:
        digits = {"poly": 190, "bess": 90}.get(formula[:4], 700)
        for x in points:
            # At 0, what is left of the difference's own error stands for 0.
            row = [0 if x == 0 and abs(v) < 1e-30 else v for v in slopes(exact, x, digits)]
            print(formula, float(x), *(float(mp.re(v)) for v in row), sep="; ")


def scale(formula: str, exact: Exact, x: float) -> mp.mpf:
    """What an error is measured against: the value, or more where the function crosses 0."""
    size = abs(exact(mp.mpf(x)))
    if formula.startswith("bessel") and ("j" in formula or "-" in formula):
        order = float(formula[8:].split(",")[0])
        return size + abs(bessel(formula[6], order + math.copysign(1, order))(mp.mpf(x)))
    if formula in ["lgamma(x)", "digamma(x)"] and x < 0:
        return size + abs(exact(2 - mp.mpf(x))) + 1
    return size


def print_errors(binary: str) -> None:
    random.seed(1)
    for formula, exact, draw, _ in CASES:
        points = [x for x in (draw() for _ in range(SAMPLES)) if x > 0 or x != int(x)]
        texts = ", ".join(f'"{float(x)}"' for x in points)
        with tempfile.TemporaryDirectory() as folder:
            script = Path(folder) / "values.rhai"
            script.write_text(f"for t in [{texts}] {{ let x = parse_float(t); print({formula}); }}")
            printed = subprocess.check_output([binary, script], text=True).split()
        worst = 0.0
        for x, text in zip(points, printed, strict=True):
            wanted = exact(mp.mpf(x))
            if sys.float_info.min < abs(wanted) < sys.float_info.max:
                error = float(abs(float(text) - wanted) / scale(formula, exact, x)) / EPSILON
                worst = max(worst, math.inf if math.isnan(error) else error)
        print(f"{formula:20} x from {min(points):10.2g} {worst:8.1f}", flush=True)


if __name__ == "__main__":
    print_errors(sys.argv[1]) if len(sys.argv) > 1 else print_table()
