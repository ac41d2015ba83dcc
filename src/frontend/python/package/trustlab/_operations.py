"""NumPy's and SciPy's ufuncs, as terms. Each works on numbers, and on vectors entry by entry."""

from collections.abc import Callable

from ._terms import ATOM, COMPARISON, POWER, PRODUCT, SUM, Term, listed

Operation = Callable[..., Term]
ZERO, ONE, TWO = (Term((digit,)) for digit in "012")


def infix(symbol: str, level: int, left: int, right: int) -> Operation:
    dotted = f" .{symbol} " if symbol in "*/^" else f" {symbol} "
    plain = symbol if symbol in "*/^" else dotted

    def operation(a: Term, b: Term) -> Term:
        size = a.size or b.size
        return Term((a.binding(left), dotted if size else plain, b.binding(right)), size, level)

    return operation


def call(name: str) -> Operation:
    return lambda *terms: listed(
        f"{name}(", terms, ")", max(own.size or 0 for own in terms) or None
    )


add, subtract = infix("+", SUM, SUM, PRODUCT), infix("-", SUM, SUM, PRODUCT)
multiply, divide = infix("*", PRODUCT, PRODUCT, POWER), infix("/", PRODUCT, PRODUCT, POWER)
power, choose = infix("^", POWER, ATOM, ATOM), call("if")


def comparison(symbol: str) -> Operation:
    return lambda a, b: truth(infix(symbol, COMPARISON, SUM, SUM)(a, b))


def truth(test: Term) -> Term:
    term = choose(test, ONE, ZERO)
    term.test = test
    return term


def condition(term: Term) -> Term:
    return term.test or infix("!=", COMPARISON, SUM, SUM)(term, ZERO)


def logical(symbol: str) -> Operation:
    def operation(a: Term, b: Term) -> Term:
        parts = ("(", condition(a), f") {symbol} (", condition(b), ")")
        return truth(Term(parts, a.size or b.size, COMPARISON))

    return operation


def where(test: Term, a: Term, b: Term) -> Term:
    return choose(condition(test), a, b)


def negative(a: Term) -> Term:
    return Term(("(-", a.binding(ATOM), ")"), a.size)


def log_of_sum(a: Term, b: Term) -> Term:
    return call("log")(add(call("exp")(a), call("exp")(b)))


SAME = "exp expm1 log log2 log10 log1p sqrt cbrt sin cos tan sinh cosh tanh sign floor ceil hypot"
RENAMED = (
    "absolute:abs fabs:abs arcsin:asin arccos:acos arctan:atan arctan2:atan2 arcsinh:asinh "
    "arccosh:acosh arctanh:atanh maximum:max minimum:min remainder:mod "
    "erf:erf erfc:erfc gamma:gamma gammaln:lgamma psi:digamma expit:sigmoid jv:besselj iv:besseli"
)
COMPARISONS = "less:< less_equal:<= greater:> greater_equal:>= equal:== not_equal:!="
LOGICAL = "logical_and:&& bitwise_and:&& logical_or:|| bitwise_or:||"


def named(pairs: str, make: Callable[[str], Operation]) -> dict[str, Operation]:
    return {pair.split(":")[0]: make(pair.split(":")[-1]) for pair in pairs.split()}


UFUNCS: dict[str, Operation] = {
    **named(f"{SAME} {RENAMED}", call),
    **named(COMPARISONS, comparison),
    **named(LOGICAL, logical),
    "add": add,
    "subtract": subtract,
    "multiply": multiply,
    "divide": divide,
    "power": power,
    "float_power": power,
    "negative": negative,
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "square": lambda a: power(a, TWO),
    "reciprocal": lambda a: divide(ONE, a),
    "exp2": lambda a: power(TWO, a),
    "deg2rad": lambda a: multiply(a, Term(("(pi/180)",))),
    "radians": lambda a: multiply(a, Term(("(pi/180)",))),
    "logaddexp": log_of_sum,
    "log_expit": lambda a: negative(call("softplus")(negative(a))),
    "logical_not": lambda a: where(a, ZERO, ONE),
    "invert": lambda a: where(a, ZERO, ONE),
}
# For each reduction, what joins two parts of it and its value when it is empty.
REDUCTIONS: dict[str, tuple[Operation, float]] = {
    "sum": (add, 0.0),
    "prod": (multiply, 1.0),
    "max": (UFUNCS["maximum"], float("nan")),
    "min": (UFUNCS["minimum"], float("nan")),
}
