import math
import random

import numpy as np
import pytest
import sympy

from mf_observer_ros.errors import ModelError
from mf_observer_ros.model.expressions import FUNCTIONS, TIME, compile_formulas, parse
from mf_observer_ros.model.intervals import enclose

X = sympy.Symbol("x", real=True)


def value(text, x=0.7, **constants):
    formula = parse(text, {"x": X, **{k: sympy.Integer(v) for k, v in constants.items()}}, "here")
    return compile_formulas([X, TIME], [formula])(x, 2.0)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 1e-3", -0.489),
        ("2**-1*t / (1 + x)", 1 / 1.7),
        ("sqrt(abs(-x))*sign(-x) + cos(pi)", -(0.7**0.5) - 1),
        ("min(x, t) + max(2*x, 1) + max(1, 2)", 4.1),
        (" 3\n", 3),
        (" + ".join(["x/7"] * 300), 30),
    ],
    ids=range(6),
)
def test_formulas_mean_what_they_say(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


def test_names_that_python_or_sympy_reserve_are_plain_constants():
    assert value("lambda*x + E + I + gamma", 1.0, **{"lambda": 2, "E": 3, "I": 4, "gamma": 5}) == 14


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').getcwd()", "only numbers, names"),
        ("exec('1')", "the function 'exec' is unknown"),
        ("x.real", "only numbers, names"),
        ("[x for x in x]", "cannot read"),
        ("'x'", "only numbers, names"),
        ("xx + 1", "the name 'xx' is unknown; did you mean 'x'"),
        ("sine(x)", "did you mean 'sin'"),
        ("sin(x, x)", "takes one argument"),
        ("min(x)", "takes two arguments"),
        ("2 x", "cannot read"),
        ("x # + 1", "cannot read"),
        ("1/(x - x)", "infinite, undefined or complex"),
        ("sqrt(-1)", "complex"),
        ("9**9**9**9", "exponent is over the limit"),
        ("((x^30)^30)^30", "exponent is over the limit"),
        ("exp(exp(exp(9)))", "over the limit"),
        ("1e999", "over the limit"),
        ("sin(" * 100 + "x" + ")" * 100, "nesting is over the limit"),
        ("(" * 1000 + "x" + ")" * 1000, "cannot read"),
        ("-" * 3000 + "x", "nest"),
        ("x+" * 3000 + "x", "over the limit of 4000 characters"),
    ],
    ids=lambda text: text[:15],
)
def test_anything_else_is_refused_by_name(text, message):
    with pytest.raises(ModelError, match=message):
        value(text)


def random_formula(chance, depth):
    if depth == 0:
        return chance.choice(["x", "x", "t", "0", "2", "0.3", "-1", "pi", "31", "1e25"])
    left, right = (random_formula(chance, chance.randrange(depth)) for _ in range(2))
    return chance.choice(
        [
            f"{chance.choice(sorted(FUNCTIONS))}({left})",
            f"({left} {chance.choice('+-*/^')} {right})",
        ]
    )


def test_fuzzed_formulas_give_only_clean_errors():
    chance, outcomes = random.Random(0), set()
    for _ in range(1000):
        text = random_formula(chance, 4)
        if chance.random() < 0.3:
            at = chance.randrange(len(text))
            text = text[:at] + chance.choice("()[],.'\\\0é_:=j@%") + text[at:]
        try:
            outcomes.add(parse(text, {"x": X}, "here").free_symbols <= {X, TIME})
        except ModelError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_an_enclosure_holds_every_sampled_value_and_slope():
    chance, finite = random.Random(1), 0
    for _ in range(250):
        try:
            formula = parse(random_formula(chance, 3).replace("1e25", "5"), {"x": X}, "here").subs(
                TIME, 2
            )
        except ModelError:
            continue
        low = chance.uniform(-4, 3)
        for term in (formula, formula.diff(X)):
            bottom, top = enclose(term, {X: (low, low + 2)})
            if math.isfinite(top - bottom) and not term.has(sympy.DiracDelta):
                finite += 1
                for x in np.linspace(low, low + 2, 5):
                    sampled = float(term.subs(X, x))
                    assert (
                        bottom - 1e-9 * (1 + abs(bottom)) <= sampled <= top + 1e-9 * (1 + abs(top))
                    )
    assert finite > 200


@pytest.mark.parametrize(
    "name", ["abs", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp"]
)
@pytest.mark.parametrize("interval", [(-0.9, 0.4), (-0.4, 0.9), (-0.9, -0.4), (0.4, 0.9)])
def test_the_enclosure_of_one_function_is_its_range(name, interval):
    values = list(map(getattr(math, name, abs), np.linspace(*interval, 131)))
    found = enclose(parse(f"{name}(x)", {"x": X}, "here"), {X: interval})
    assert found == pytest.approx((min(values), max(values)), abs=1e-9)
