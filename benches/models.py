"""Time whole processes on the same .nl files: trustlab, and the solvers that are named.

usage: python3 benches/models.py PATH_OF_IPOPT [PATH_OF_POUNCE ...]
"""

import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from subprocess import DEVNULL
from typing import Any

import numpy as np
import pyomo.environ as pyo
from peers import BINARY
from rivals import best


def chain(m: Any, n: int) -> None:
    """Problem 5.1 of Lukšan and Vlček: chained Rosenbrock under trigonometric equations."""
    m.x = x = pyo.Var(range(n), initialize=lambda _, i: 1 if i % 2 else -1.2)
    m.f = pyo.Objective(
        expr=sum(100 * (x[i] ** 2 - x[i + 1]) ** 2 + (x[i] - 1) ** 2 for i in range(n - 1))
    )
    for a, b, c in ((x[i], x[i + 1], x[i + 2]) for i in range(n - 2)):
        waves = pyo.sin(b - c) * pyo.sin(b + c)
        m.c.add(3 * b**3 + 2 * c + waves + 4 * b - a * pyo.exp(a - b) == 8)


def oscillator(m: Any, n: int) -> None:
    """Van der Pol's oscillator, brought to rest by a bounded force."""
    steps, h = n // 3, 30 / n
    m.p, m.v = (pyo.Var(range(steps + 1), initialize=0) for _ in "pv")
    m.u = pyo.Var(range(steps), bounds=(-0.75, 1), initialize=0)
    m.p[0].fix(1), m.v[0].fix(0)
    m.f = pyo.Objective(expr=h * sum(m.p[k + 1] ** 2 + m.v[k + 1] ** 2 + m.u[k] ** 2 for k in m.u))
    for k in m.u:
        m.c.add(m.p[k + 1] == m.p[k] + h * m.v[k])
        m.c.add(m.v[k + 1] == m.v[k] + h * ((1 - m.p[k] ** 2) * m.v[k] - m.p[k] + m.u[k]))


def heating(m: Any, n: int) -> None:
    """A plate with a cubic loss of heat, steered towards a profile by bounded sources."""
    side = round((n / 2) ** 0.5)
    grid, h = [(i, j) for i in range(side) for j in range(side)], 1 / (side + 1)
    m.y, m.u = pyo.Var(grid, initialize=0), pyo.Var(grid, bounds=(0, 20), initialize=1)
    m.f = pyo.Objective(
        expr=sum((m.y[i, j] - 1 - i * h) ** 2 + 1e-3 * m.u[i, j] ** 2 for i, j in grid)
    )
    for i, j in grid:
        around = [at for at in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)) if at in m.y]
        flow = 4 * m.y[i, j] - sum(m.y[at] for at in around)
        m.c.add(flow + h**2 * (m.y[i, j] ** 3 - m.u[i, j]) == 0)


def traffic(m: Any, n: int) -> None:
    """Flows round a ring with bypasses, at a cost that grows with congestion."""
    nodes, random = n // 3, np.random.default_rng(2)
    m.x = pyo.Var(range(nodes), (1, 2, 7), bounds=(0, None), initialize=1)
    m.f = pyo.Objective(expr=sum(random.uniform(1, 3) * x + 0.15 * x**4 for x in m.x.values()))
    supply = np.diff(random.uniform(0, 1, nodes), append=0.5, prepend=0.5)
    for i in range(nodes - 1):
        m.c.add(sum(m.x[i, d] - m.x[(i - d) % nodes, d] for d in (1, 2, 7)) == supply[i])


def solved(file: Path, m: Any) -> float:
    """The value that the .sol file's point has, or NaN if its code is not of success."""
    text = file.with_suffix(".sol").read_text()
    ending = re.search(r"objno 0 (\d+)", text)
    if not ending or int(ending[1]) >= 100:
        return float("nan")
    names = file.with_suffix(".col").read_text().split()
    for name, value in zip(names, text[: ending.start()].split()[-len(names) :], strict=True):
        m.find_component(name).set_value(float(value), skip_validation=True)
    return float(pyo.value(m.f))


def race(
    build: Callable[[Any, int], None], n: int, solvers: list[str], folder: Path
) -> list[float]:
    m, named, plain = pyo.ConcreteModel(), folder / "named.nl", folder / "plain.nl"
    m.c = pyo.ConstraintList()
    build(m, n)
    m.write(str(named), io_options={"symbolic_solver_labels": True})
    m.write(str(plain))
    times, values = [], []
    for solver in solvers:
        call = partial(
            subprocess.check_call, [solver, plain, "-AMPL"], stdout=DEVNULL, stderr=DEVNULL
        )
        times.append(best(call, 5 if n < 5000 else 1).seconds)
        plain.with_suffix(".sol").replace(named.with_suffix(".sol"))
        values.append(solved(named, m))
    ratios = [own / times[0] for own in times[1:]]
    cells = [f"{times[0]:.3g} s", *(f"{own:.2f}x" for own in ratios), *(f"{f:.9g}" for f in values)]
    print(f"| {build.__name__}, n = {n} | {' | '.join(cells)} |", flush=True)
    return ratios


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        rows = [
            race(build, n, [BINARY, *sys.argv[1:]], Path(name))
            for build in (chain, oscillator, heating, traffic)
            for n in (100, 1000, 10_000, 100_000)
        ]
    means = (f"{geometric_mean(column):.2f}x" for column in zip(*rows, strict=True))
    print(f"| Geometric mean | | {' | '.join(means)} |")
