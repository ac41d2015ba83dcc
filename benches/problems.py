"""Problems of the kinds that people bring, each as trustlab's arguments and for its best peers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from rivals import Array, Peer, by_hand, ipopt, lbfgsb, trust_ncg
from scipy.linalg import cho_factor, cho_solve, solve_banded
from scipy.sparse import csc_matrix, diags, kronsum
from scipy.sparse.linalg import splu
from scipy.special import expit

ROSENBROCK = "sum(i, 1, n/2, 100*(x[2*i] - x[2*i-1]^2)^2 + (1 - x[2*i-1])^2)"
ARROWHEAD = "sum(i, 1, n-1, (x[i]^2 + x[n]^2)^2 - 4*x[i] + 3)"


@dataclass
class Problem:
    title: str
    arguments: list[str]
    peers: dict[str, Peer]


def sized(formula: str, start: str, n: int, command: str = "minimize") -> list[str]:
    return [command, formula, "--x0", start, "--n", str(n)]


def on_grid(formula: str, side: int, start: str = "0") -> list[str]:
    return ["minimize", formula, "--vars", f"u[{side},{side}]", "--x0", start]


def membrane(side: int, load: str) -> tuple[str, Any, Any]:
    """A membrane fixed at its edge: the formula with a `load`, and u and its stretch in CasADi."""
    formula = (
        f"sum(i, 1, {side}, sum(j, 1, {side}, 2*u[i,j]^2 - {load}))"
        f" - sum(i, 2, {side}, sum(j, 1, {side}, u[i,j]*u[i-1,j]))"
        f" - sum(i, 1, {side}, sum(j, 2, {side}, u[i,j]*u[i,j-1]))"
    )
    u, second = casadi.MX.sym("u", side * side), diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    stiffness = casadi.DM(csc_matrix(kronsum(second, second)))
    return formula, u, casadi.dot(u, stiffness @ u) / 2


def combustion(side: int = 316) -> Problem:
    heat = 6 / (side + 1) ** 2
    formula, u, stretch = membrane(side, f"{heat!r}*exp(u[i,j])")
    peer = ipopt({"x": u, "f": stretch - heat * casadi.sum1(casadi.exp(u))}, x0=0)
    return Problem(f"Bratu's equation, {side} × {side}", on_grid(formula, side), peer)


def obstacle(side: int = 200) -> Problem:
    load = 8 / (side + 1) ** 2
    formula, u, stretch = membrane(side, f"{load!r}*u[i,j]")
    ceiling = f"each(i, 1, {side}, each(j, 1, {side}, 0 <= u[i,j] <= 0.3))"
    return Problem(
        f"An obstacle problem, {side} × {side}",
        [*on_grid(formula, side), "--subject-to", ceiling],
        ipopt({"x": u, "f": stretch - load * casadi.sum1(u)}, x0=0, lbx=0, ubx=0.3),
    )


def surface(side: int = 200) -> Problem:
    """A soap film under pressure, whose rim is held to a wave by springs."""
    h, u = 1 / (side - 1), casadi.MX.sym("u", side, side)
    rim = " + ".join(
        f"(u[{place}] - 0.2*sin(2*pi*(k-1)*{h!r}))^2"
        for place in ("1,k", f"{side},k", "k,1", f"k,{side}")
    )
    cell = f"{h!r}*sqrt({h * h!r} + (u[i+1,j] - u[i,j])^2 + (u[i,j+1] - u[i,j])^2)"
    formula = (
        f"sum(i, 1, {side - 1}, sum(j, 1, {side - 1}, {cell} - {h * h!r}*u[i,j]))"
        f" + sum(k, 1, {side}, {rim})"
    )
    corner, wave = u[:-1, :-1], 0.2 * np.sin(2 * np.pi * h * np.arange(side))
    area = h * casadi.sqrt(h * h + (u[1:, :-1] - corner) ** 2 + (u[:-1, 1:] - corner) ** 2)
    springs = sum(casadi.sumsqr(edge - wave) for edge in (u[0, :].T, u[-1, :].T, u[:, 0], u[:, -1]))
    f = casadi.sum1(casadi.vec(area - h * h * corner)) + springs
    peers = ipopt({"x": casadi.vec(u), "f": f}, x0=0)
    return Problem(f"A minimal surface, {side} × {side}", on_grid(formula, side), peers)


def cluster(side: int = 6) -> Problem:
    """Lennard-Jones atoms, shaken off a close-packed lattice."""
    sites = [site for site in np.ndindex(side, side + 2, 2 * side - 1) if sum(site) % 2 == 0][:256]
    shake = np.random.default_rng(3).uniform(-0.05, 0.05, (256, 3))
    start = (0.78 * np.array(sites) + shake).round(5).ravel()

    def energy(x: Array) -> tuple[float, Array]:
        places = x.reshape(-1, 3)
        gram = places @ places.T
        squares = gram.diagonal()[:, None] + gram.diagonal() - 2 * gram
        np.fill_diagonal(squares, np.inf)
        inverse = 1 / squares
        sixth = inverse * inverse * inverse
        force = 24 * inverse * sixth * (1 - 2 * sixth)
        gradient = force.sum(axis=1)[:, None] * places - force @ places
        return 2 * float(np.vdot(sixth, sixth - 1)), gradient.ravel()

    square = " + ".join(f"(p[i,{k}] - p[j,{k}])^2" for k in (1, 2, 3))
    formula = f"4*sum(i, 2, 256, sum(j, 1, i-1, 1/({square})^6 - 1/({square})^3))"
    arguments = ["minimize", formula, "--vars", "p[256,3]", "--x0", ",".join(map(str, start))]
    return Problem("256 Lennard-Jones atoms", arguments, {"L-BFGS-B": lbfgsb(energy, start)})


def classifier(rows: int = 20_000, n: int = 100) -> Problem:
    def newton() -> float:
        i, w = np.arange(1.0, rows + 1), np.zeros(n)
        labels = np.sign(np.cos(0.9 * i) + np.cos(3 * i * i))
        signed = labels[:, None] * np.cos(0.9 * np.outer(i, np.arange(1, n + 1)))
        while True:
            miss = expit(-signed @ w)
            gradient = w - signed.T @ miss
            if np.abs(gradient).max() < 1e-7:
                return float(np.logaddexp(0, -signed @ w).sum() + w @ w / 2)
            weighted = signed * np.sqrt(miss * (1 - miss))[:, None]
            w -= cho_solve(cho_factor(weighted.T @ weighted + np.eye(n)), gradient)

    margin = "sign(cos(0.9*i) + cos(3*i^2))*sum(j, 1, n, cos(0.9*i*j)*x[j])"
    formula = f"sum(i, 1, {rows}, log(1 + exp(-{margin}))) + sum(j, 1, n, x[j]^2)/2"
    title = f"Logistic regression, {rows:,} × {n}"
    return Problem(title, sized(formula, "0", n), {"Newton in NumPy": by_hand(newton)})


def cosine(n: int = 1_000_000) -> Problem:
    def function(x: Array) -> tuple[float, Array]:
        angle, gradient = x[:-1] ** 2 - x[1:] / 2, np.zeros(n)
        slope = -np.sin(angle)
        gradient[:-1] = 2 * x[:-1] * slope
        gradient[1:] -= slope / 2
        return float(np.cos(angle).sum()), gradient

    arguments = sized("sum(i, 1, n-1, cos(x[i]^2 - x[i+1]/2))", "1", n)
    title = f"A chain of cosines, n = {n:,}"
    return Problem(title, arguments, {"L-BFGS-B": lbfgsb(function, np.ones(n))})


def pendulums(n: int = 1_000_000) -> Problem:
    """Coupled pendulums, each under its own torque."""
    torque = 0.5 * np.sin(0.01 * np.arange(1, n + 1))

    def function(x: Array) -> tuple[float, Array]:
        twist, gradient = np.diff(x), np.sin(x) - torque
        gradient[1:] += twist
        gradient[:-1] -= twist
        return float(n - np.cos(x).sum() - torque @ x + twist @ twist / 2), gradient

    formula = (
        "sum(i, 1, n, 1 - cos(x[i]) - 0.5*sin(0.01*i)*x[i]) + sum(i, 2, n, (x[i] - x[i-1])^2)/2"
    )
    peers = {"L-BFGS-B": lbfgsb(function, np.zeros(n))}
    return Problem(f"A chain of pendulums, n = {n:,}", sized(formula, "0", n), peers)


def trigonometric(n: int = 100_000) -> Problem:
    """Moré, Garbow and Hillstrom's problem 26, in which every term has every variable."""
    i = np.arange(1.0, n + 1)

    def function(x: Array) -> tuple[float, Array]:
        sine, cosine = np.sin(x), np.cos(x)
        residuals = n - cosine.sum() + i * (1 - cosine) - sine
        gradient = 2 * (residuals.sum() * sine + residuals * (i * sine - cosine))
        return float(residuals @ residuals), gradient

    formula = "sum(i, 1, n, (n - sum(j, 1, n, cos(x[j])) + i*(1 - cos(x[i])) - sin(x[i]))^2)"
    peers = {"L-BFGS-B": lbfgsb(function, np.full(n, 1 / n))}
    return Problem(f"The trigonometric function, n = {n:,}", sized(formula, repr(1 / n), n), peers)


def tridiagonal(n: int = 1_000_000) -> Problem:
    """Broyden's tridiagonal system."""

    def newton() -> float:
        x, band = np.full(n, -1.0), np.empty((3, n))
        while True:
            residuals = (3 - 2 * x) * x + 1
            residuals[1:] -= x[:-1]
            residuals[:-1] -= 2 * x[1:]
            if np.abs(residuals).max() < 1e-12:
                return float(residuals @ residuals / 2)
            band[0], band[1], band[2] = -2, 3 - 4 * x, -1
            x -= solve_banded((1, 1), band, residuals, overwrite_ab=True, check_finite=False)

    equations = (
        "each(i, 1, n, (3 - 2*x[i])*x[i] + 1 = if(i > 1, x[i-1], 0) + 2*if(i < n, x[i+1], 0))"
    )
    return Problem(
        f"A tridiagonal system, n = {n:,}",
        sized(equations, "-1", n, "solve"),
        {"Newton with LAPACK": by_hand(newton)},
    )


def boundary(n: int = 1_000_000) -> Problem:
    """A boundary value problem, whose Jacobian has a condition number of about n²."""
    h, shifted = 1 / (n + 1), np.arange(1, n + 1) / (n + 1) + 1

    def newton() -> float:
        x, band, last = np.zeros(n), np.empty((3, n)), np.inf
        while True:
            base = x + shifted
            residuals = 2 * x + h * h / 2 * base * base * base
            residuals[1:] -= x[:-1]
            residuals[:-1] -= x[1:]
            # The residuals are small from the start, so it is the step that tells.
            if last < 1e-6:
                return float(residuals @ residuals / 2)
            band[0], band[1], band[2] = -1, 2 + 1.5 * h * h * base * base, -1
            step = solve_banded((1, 1), band, residuals, overwrite_ab=True, check_finite=False)
            x, last = x - step, np.abs(step).max()

    equations = (
        "each(i, 1, n, 2*x[i] + (x[i] + i/(n+1) + 1)^3/(2*(n+1)^2)"
        " = if(i > 1, x[i-1], 0) + if(i < n, x[i+1], 0))"
    )
    return Problem(
        f"A boundary value problem, n = {n:,}",
        sized(equations, "0", n, "solve"),
        {"Newton with LAPACK": by_hand(newton)},
    )


def banded(n: int = 1_000_000) -> Problem:
    """Broyden's banded system, with five diagonals below the main one and one above."""

    def newton() -> float:
        x, band = np.full(n, -1.0), np.empty((7, n))
        while True:
            residuals, coupling = x * (2 + 5 * x * x) + 1, x * (1 + x)
            residuals[:-1] -= coupling[1:]
            for k in range(1, 6):
                residuals[k:] -= coupling[:-k]
            if np.abs(residuals).max() < 1e-12:
                return float(residuals @ residuals / 2)
            band[:] = -1 - 2 * x
            band[1] = 2 + 15 * x * x
            x -= solve_banded((5, 1), band, residuals, overwrite_ab=True, check_finite=False)

    others = "sum(j, max(1, i-5), min(n, i+1), if(j == i, 0, x[j]*(1 + x[j])))"
    return Problem(
        f"A system of 7 diagonals, n = {n:,}",
        sized(f"each(i, 1, n, x[i]*(2 + 5*x[i]^2) + 1 = {others})", "-1", n, "solve"),
        {"Newton with LAPACK": by_hand(newton)},
    )


def convection(side: int = 250) -> Problem:
    """A reaction with diffusion and a wind, as equations whose Jacobian is not symmetric."""
    h = 1 / (side + 1)

    def newton() -> float:
        line = [-1.0, 2.0, -1.0], [-1, 0, 1], (side, side)
        wind = [-1 - 10 * h, 2.0, -1 + 10 * h], [-1, 0, 1], (side, side)
        linear, u = kronsum(diags(*wind), diags(*line), "csc"), np.zeros(side * side)
        while np.abs(residuals := linear @ u + h * h * (100 * u**3 - 50)).max() > 1e-13:
            jacobian = linear + diags(300 * h * h * u * u, format="csc")
            u -= splu(jacobian, "MMD_AT_PLUS_A").solve(residuals)
        return float(residuals @ residuals / 2)

    equation = (
        f"4*u[i,j] + {h * h!r}*(100*u[i,j]^3 - 50) = if(i > 1, u[i-1,j], 0)"
        f" + if(i < {side}, u[i+1,j], 0) + {1 + 10 * h!r}*if(j > 1, u[i,j-1], 0)"
        f" + {1 - 10 * h!r}*if(j < {side}, u[i,j+1], 0)"
    )
    arguments = on_grid(f"each(i, 1, {side}, each(j, 1, {side}, {equation}))", side)
    return Problem(
        f"Convection and reaction, {side} × {side} equations",
        ["solve", *arguments[1:]],
        {"Newton with SuperLU": by_hand(newton)},
    )


def chain(n: int = 50_000) -> Problem:
    """Chained Rosenbrock under the trigonometric and exponential equations of Lukšan and Vlček."""
    x = casadi.MX.sym("x", n)
    left, middle, right = x[:-2], x[1:-1], x[2:]
    waves = casadi.sin(middle - right) * casadi.sin(middle + right)
    rows = 3 * middle**3 + 4 * middle + 2 * right + waves - left * casadi.exp(left - middle)
    equations = (
        "each(k, 2, n-1, 3*x[k]^3 + 4*x[k] + 2*x[k+1] + sin(x[k] - x[k+1])*sin(x[k] + x[k+1])"
        " - x[k-1]*exp(x[k-1] - x[k]) = 8)"
    )
    formula = "sum(k, 2, n, 100*(x[k] - x[k-1]^2)^2 + (1 - x[k-1])^2)"
    f = 100 * casadi.sumsqr(x[1:] - x[:-1] ** 2) + casadi.sumsqr(1 - x[:-1])
    return Problem(
        f"Chained Rosenbrock under {n - 2:,} equations",
        [*sized(formula, "-1.2,1", n), "--subject-to", equations],
        ipopt({"x": x, "f": f, "g": rows}, x0=np.resize([-1.2, 1.0], n), lbg=8, ubg=8),
    )


def control(steps: int = 20_000) -> Problem:
    """A Van der Pol oscillator, brought to rest by a bounded force."""
    h, last = 10 / steps, steps + 1
    p, v, u = casadi.MX.sym("p", last), casadi.MX.sym("v", last), casadi.MX.sym("u", steps)
    pull = (1 - p[:-1] ** 2) * v[:-1] - p[:-1] + u
    rows = casadi.vertcat(p[0] - 1, v[0], p[1:] - p[:-1] - h * v[:-1], v[1:] - v[:-1] - h * pull)
    f = h * (casadi.sumsqr(p[1:]) + casadi.sumsqr(v[1:]) + casadi.sumsqr(u))
    reach = np.concatenate([np.full(2 * last, np.inf), np.full(steps, 0.75)])
    rules = [
        "p[k+1] = p[k] + H*v[k]",
        "v[k+1] = v[k] + H*((1 - p[k]^2)*v[k] - p[k] + u[k])",
        "-0.75 <= u[k] <= 0.75",
    ]
    each = "; ".join(f"each(k, 1, {steps}, {rule.replace('H', repr(h))})" for rule in rules)
    problem = {"x": casadi.vertcat(p, v, u), "f": f, "g": rows}
    return Problem(
        f"Optimal control over {steps:,} steps",
        [
            *("minimize", f"{h!r}*sum(k, 1, {steps}, p[k+1]^2 + v[k+1]^2 + u[k]^2)"),
            *("--vars", f"p[{last}], v[{last}], u[{steps}]", "--x0", "0"),
            *("--subject-to", f"p[1] = 1; v[1] = 0; {each}"),
        ],
        ipopt(problem, x0=0, lbg=0, ubg=0, lbx=-reach, ubx=reach),
    )


def fishing(steps: int = 1_500) -> Problem:
    """Prey and predators, steered to rest by fishing. The best control has a singular arc."""
    h, last = 12 / steps, steps + 1
    p, q, u = casadi.MX.sym("p", last), casadi.MX.sym("q", last), casadi.MX.sym("u", steps)
    rows = casadi.vertcat(
        p[0] - 0.5,
        q[0] - 0.7,
        casadi.diff(p) - h * p[:-1] * (1 - q[:-1] - 0.4 * u),
        casadi.diff(q) - h * q[:-1] * (p[:-1] - 1 - 0.2 * u),
    )
    f = h * (casadi.sumsqr(p[1:] - 1) + casadi.sumsqr(q[1:] - 1))
    rules = [
        f"p[k+1] = p[k] + {h!r}*p[k]*(1 - q[k] - 0.4*u[k])",
        f"q[k+1] = q[k] + {h!r}*q[k]*(p[k] - 1 - 0.2*u[k])",
        "0 <= u[k] <= 1",
    ]
    each = "; ".join(f"each(k, 1, {steps}, {rule})" for rule in rules)
    lower, upper = (np.repeat(ends, [2 * last, steps]) for ends in ([-np.inf, 0], [np.inf, 1]))
    problem = {"x": casadi.vertcat(p, q, u), "f": f, "g": rows}
    return Problem(
        f"Control with a singular arc, {steps:,} steps",
        [
            *("minimize", f"{h!r}*sum(k, 1, {steps}, (p[k+1] - 1)^2 + (q[k+1] - 1)^2)"),
            *("--vars", f"p[{last}], q[{last}], u[{steps}]", "--x0", "0.1"),
            *("--subject-to", f"p[1] = 0.5; q[1] = 0.7; {each}"),
        ],
        ipopt(problem, x0=0.1, lbg=0, ubg=0, lbx=lower, ubx=upper),
    )


def beam(steps: int = 2_000) -> Problem:
    """Maurer and Mittelmann's clamped beam, a control problem that is not convex."""
    h, last = 1 / steps, steps + 1
    t, y, u = (casadi.MX.sym(name, last) for name in "tyu")

    def mean(values: casadi.MX) -> casadi.MX:
        return h / 2 * (values[1:] + values[:-1])

    rows = casadi.vertcat(casadi.diff(y) - mean(casadi.sin(t)), casadi.diff(t) - mean(u))
    f = casadi.sum1(mean(u * u + 350 * casadi.cos(t)))
    reach = np.repeat([1, 0.05, np.inf], last)
    rules = [
        f"each(k, 1, {steps}, y[k+1] - y[k] = {h / 2!r}*(sin(t[k+1]) + sin(t[k])))",
        f"each(k, 1, {steps}, t[k+1] - t[k] = {h / 2!r}*(u[k+1] + u[k]))",
        f"each(k, 1, {last}, -1 <= t[k] <= 1); each(k, 1, {last}, -0.05 <= y[k] <= 0.05)",
    ]
    energy = "u[k+1]^2 + u[k]^2 + 350*(cos(t[k+1]) + cos(t[k]))"
    problem = {"x": casadi.vertcat(t, y, u), "f": f, "g": rows}
    return Problem(
        f"A buckling beam over {steps:,} steps",
        [
            *("minimize", f"{h / 2!r}*sum(k, 1, {steps}, {energy})"),
            *("--vars", f"t[{last}], y[{last}], u[{last}]", "--x0", "0.01"),
            *("--subject-to", "; ".join(rules)),
        ],
        ipopt(problem, x0=0.01, lbg=0, ubg=0, lbx=-reach, ubx=reach),
    )


def signal(n: int = 50_000) -> Problem:
    """IPOPT gets each |d| as a variable t with -t ≤ d ≤ t."""
    i = np.arange(1.0, n + 1)
    noisy = np.sign(np.sin(i / 500)) + 0.3 * np.sin(i * i)
    x, t = casadi.MX.sym("x", n), casadi.MX.sym("t", n - 1)
    problem = {
        "x": casadi.vertcat(x, t),
        "f": casadi.sumsqr(x - noisy) / 2 + casadi.sum1(t),
        "g": casadi.vertcat(t - casadi.diff(x), t + casadi.diff(x)),
    }
    formula = (
        "sum(i, 1, n, (x[i] - sign(sin(i/500)) - 0.3*sin(i^2))^2)/2"
        " + sum(i, 2, n, abs(x[i] - x[i-1]))"
    )
    title = f"Total variation of a signal, n = {n:,}"
    return Problem(title, sized(formula, "0", n), ipopt(problem, x0=0, lbg=0))


def noisy_picture(side: int) -> tuple[str, Array]:
    """Half the squared distance from a picture, and that picture."""
    i, j = np.indices((side, side)) + 1.0
    pixel = "sign(sin(i/20)*cos(j/30)) + 0.3*sin(i^2 + 7*j^2)"
    return (
        f"sum(i, 1, {side}, sum(j, 1, {side}, (u[i,j] - ({pixel}))^2))/2",
        np.sign(np.sin(i / 20) * np.cos(j / 30)) + 0.3 * np.sin(i * i + 7 * j * j),
    )


def edges(side: int = 128) -> Problem:
    """Total variation along rows and columns, with its kinks. IPOPT gets them as in `signal`."""
    misfit, noisy = noisy_picture(side)
    u, t = casadi.MX.sym("u", side, side), casadi.MX.sym("t", 2 * side * (side - 1))
    jumps = casadi.vertcat(casadi.vec(casadi.diff(u, 1, 0)), casadi.vec(casadi.diff(u, 1, 1)))
    problem = {
        "x": casadi.vertcat(casadi.vec(u), t),
        "f": casadi.sumsqr(u - noisy) / 2 + 0.2 * casadi.sum1(t),
        "g": casadi.vertcat(t - jumps, t + jumps),
    }
    both = "abs(u[i+1,j] - u[i,j]) + abs(u[j,i+1] - u[j,i])"
    formula = f"{misfit} + 0.2*sum(i, 1, {side - 1}, sum(j, 1, {side}, {both}))"
    title = f"Total variation of a picture, {side} × {side}"
    return Problem(title, on_grid(formula, side), ipopt(problem, x0=0, lbg=0))


def picture(side: int = 256) -> Problem:
    """Total variation with its kink rounded off."""
    misfit, noisy = noisy_picture(side)

    def function(x: Array) -> tuple[float, Array]:
        u = x.reshape(side, side)
        down, right, gradient = u[1:, :-1] - u[:-1, :-1], u[:-1, 1:] - u[:-1, :-1], u - noisy
        length = np.sqrt(down * down + right * right + 1e-4)
        f = float(np.vdot(gradient, gradient) / 2 + 0.2 * length.sum())
        down, right = 0.2 * down / length, 0.2 * right / length
        gradient[1:, :-1] += down
        gradient[:-1, 1:] += right
        gradient[:-1, :-1] -= down + right
        return f, gradient.ravel()

    length = "sqrt((u[i+1,j] - u[i,j])^2 + (u[i,j+1] - u[i,j])^2 + 1e-4)"
    formula = f"{misfit} + 0.2*sum(i, 1, {side - 1}, sum(j, 1, {side - 1}, {length}))"
    peers = {"L-BFGS-B": lbfgsb(function, np.zeros(side * side))}
    return Problem(f"Smoothed total variation, {side} × {side}", on_grid(formula, side), peers)


def valley(x: Array) -> tuple[float, Array]:
    """Extended Rosenbrock."""
    a, b = x[::2], x[1::2]
    height, rest, gradient = b - a * a, 1 - a, np.empty(x.size)
    gradient[::2], gradient[1::2] = -400 * a * height - 2 * rest, 200 * height
    return float(100 * height @ height + rest @ rest), gradient


def valley_product(x: Array, v: Array) -> Array:
    a, b, product = x[::2], x[1::2], np.empty(x.size)
    product[::2] = (1200 * a * a - 400 * b + 2) * v[::2] - 400 * a * v[1::2]
    product[1::2] = -400 * a * v[::2] + 200 * v[1::2]
    return product


def rosenbrock(n: int = 1_000_000) -> Problem:
    peers = {"trust-ncg": trust_ncg(valley, valley_product, np.resize([-1.2, 1.0], n))}
    return Problem(f"Extended Rosenbrock, n = {n:,}", sized(ROSENBROCK, "-1.2,1", n), peers)


def arrowhead(n: int = 1_000_000) -> Problem:
    """A cheap sum whose terms all share the last variable."""

    def function(x: Array) -> tuple[float, Array]:
        squares, gradient = x[:-1] ** 2 + x[-1] ** 2, np.empty(n)
        gradient[:-1], gradient[-1] = 4 * squares * x[:-1] - 4, 4 * squares.sum() * x[-1]
        return float((squares * squares - 4 * x[:-1] + 3).sum()), gradient

    def product(x: Array, v: Array) -> Array:
        rest, last, result = x[:-1], x[-1], np.empty(n)
        result[:-1] = (12 * rest * rest + 4 * last * last) * v[:-1] + 8 * last * v[-1] * rest
        result[-1] = 8 * last * (rest @ v[:-1]) + (4 * rest @ rest + 12 * (n - 1) * last**2) * v[-1]
        return result

    start = np.ones(n)
    peers = {"trust-ncg": trust_ncg(function, product, start), "L-BFGS-B": lbfgsb(function, start)}
    return Problem(f"An arrowhead, n = {n:,}", sized(ARROWHEAD, "1", n), peers)


PROBLEMS: list[Callable[[], Problem]] = [
    *(combustion, surface, cluster, classifier, cosine, pendulums, trigonometric),
    *(rosenbrock, arrowhead, tridiagonal, boundary, banded, convection),
    *(obstacle, chain, control, fishing, beam, signal, edges, picture),
]
