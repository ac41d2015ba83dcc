"""The command that the wheel installs, driven by Pyomo."""

import math
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pytest import approx

COMMAND = shutil.which("trustlab", path=sysconfig.get_path("scripts")) or shutil.which("trustlab")


def plane() -> Any:
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def ending(m: Any, **options: Any) -> str:
    solver = pyo.SolverFactory("asl:trustlab", executable=COMMAND)
    results = solver.solve(m, load_solutions=False, options=options)
    if pyo.check_optimal_termination(results):
        m.solutions.load_from(results)
    return str(results.solver.termination_condition)


def test_entropy_with_a_defined_variable_a_range_and_no_start() -> None:
    m = plane()
    m.total = pyo.Expression(expr=m.x**2 + m.y**2)
    m.f = pyo.Objective(expr=pyo.log(m.x) + pyo.log(m.y) - m.total / 100, sense=pyo.maximize)
    m.ring = pyo.Constraint(expr=(1, m.total, 8))
    assert ending(m) == "optimal"
    # For the upper end b, the best f is log(b/2) − b/100.
    assert [m.x.value, m.y.value, m.dual[m.ring]] == approx([2, 2, 1 / 8 - 1 / 100])


def test_a_minimum_on_a_kink() -> None:
    m = plane()
    m.f = pyo.Objective(expr=3 * abs(m.x - 1) + m.x**2 + pyo.exp(m.y) - 2 * m.y)
    assert ending(m) == "optimal"
    assert [m.x.value, m.y.value] == approx([1, math.log(2)])


def test_equations_with_no_objective() -> None:
    m = plane()
    m.x.value = m.y.value = 1
    m.a, m.b = pyo.Constraint(expr=m.x * m.y == 6), pyo.Constraint(expr=m.x - m.y == 1)
    assert ending(m) == "optimal" and [m.x.value, m.y.value] == approx([3, 2])


def test_each_ending_has_its_code() -> None:
    m = plane()
    m.f = pyo.Objective(expr=100 * (m.y - m.x**2) ** 2 + (1 - m.x) ** 2)
    assert ending(m, max_iter=2) == "maxIterations"
    m.f.set_value(m.x + m.y**2)
    assert ending(m) == "unbounded"
    m.a, m.b = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1), pyo.Constraint(expr=m.x + m.y >= 2)
    assert ending(m) == "infeasible"


def test_an_integer_is_refused_by_its_name(tmp_path: Path) -> None:
    m = plane()
    m.trucks = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.f = pyo.Objective(expr=(m.trucks - 1.4) ** 2 + m.x**2 + m.y)
    with pytest.raises(ApplicationError):
        ending(m)
    m.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    ran = subprocess.run([COMMAND, "minimize", tmp_path / "m.nl"], capture_output=True, text=True)
    assert ran.returncode == 2 and "`trucks` is an integer" in ran.stderr
