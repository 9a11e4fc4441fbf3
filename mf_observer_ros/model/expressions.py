"""Users' formulas to SymPy, through a whitelist. The text is parsed and never executed."""

import ast
import keyword
import math
import operator
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from mf_observer_ros import limits
from mf_observer_ros.errors import ModelError, shorten, suggest

FUNCTIONS = {
    "abs": sympy.Abs,
    "acos": sympy.acos,
    "asin": sympy.asin,
    "atan": sympy.atan,
    "cos": sympy.cos,
    "cosh": sympy.cosh,
    "exp": sympy.exp,
    "log": sympy.log,
    "sign": sympy.sign,
    "sin": sympy.sin,
    "sinh": sympy.sinh,
    "sqrt": sympy.sqrt,
    "tan": sympy.tan,
    "tanh": sympy.tanh,
}
TIME = sympy.Symbol("t", real=True)


class Extreme(sympy.Function):  # type: ignore[misc]
    """The least or the greatest of two. SymPy's own try to order their arguments, which is slow."""

    side = 0
    is_real = True

    @classmethod
    def eval(cls, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr | None:
        if (first - second).is_number:
            return first if cls.side * float(first - second) > 0 else second
        return None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        varied, other = self.args if argindex == 1 else self.args[::-1]
        return (1 + self.side * sympy.sign(varied - other)) / 2


# These are no reserved names: a constant may still be called `max`.
EXTREMES = {name: type(name, (Extreme,), {"side": x}) for name, x in (("min", -1), ("max", 1))}

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_TOKEN = re.compile(r"(?<![\w.])[A-Za-z_]\w*")
_LARGEST = 1e30
_UNDEFINED = "a value is infinite, undefined or complex"
_POW = sympy.Function("real_power")
_EXTRA_FUNCTIONS = {
    "math": {"real_power": math.pow, "min": min, "max": max},
    "numpy": {"min": np.minimum, "max": np.maximum},
}


def check_name(name: str, where: str, is_in_formulas: bool = True) -> None:
    """Refuse a name that is no identifier, or that formulas need for something else."""
    if not _NAME.fullmatch(name):
        raise ModelError(f"{where}: {shorten(name)} is not a name; use letters, digits and _")
    if is_in_formulas and (name in FUNCTIONS or name == "t"):
        raise ModelError(f"{where}: '{name}' is reserved for time or a function; rename it")


def exact(number: float) -> sympy.Expr:
    """The decimal that was typed, as a rational, so that terms which cancel do so exactly."""
    return sympy.Rational(repr(number))


def parse(text: str, names: Mapping[str, sympy.Expr], where: str) -> sympy.Expr:
    """Read one formula in `names`, `t`, `pi`, numbers, + - * / ** ^ and the functions."""
    if len(text) > limits.MAX_EXPRESSION_LENGTH:
        raise ModelError(f"{where} is over the limit of {limits.MAX_EXPRESSION_LENGTH} characters")
    source = " ".join(text.replace("^", "**").split())
    # Python's parser would stop at a constant named `lambda`.
    source = _TOKEN.sub(lambda m: f"_{m[0]}" if keyword.iskeyword(m[0]) else m[0], source)
    known = {f"_{k}" if keyword.iskeyword(k) else k: v for k, v in names.items()}
    try:
        if "#" in source:
            raise SyntaxError("# is not allowed")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = getattr(error, "msg", "it is nested too deeply")
        raise ModelError(f"{where}: cannot read {shorten(text)}: {reason}") from None
    try:
        return _convert(tree.body, {"t": TIME, "pi": sympy.pi, **known}, 0)
    except ModelError as error:
        raise ModelError(f"{where}: in {shorten(text)}, {error}") from None


def _convert(node: ast.expr, names: Mapping[str, sympy.Expr], depth: int) -> sympy.Expr:
    if depth > limits.MAX_EXPRESSION_DEPTH:
        raise ModelError(f"the nesting is over the limit of {limits.MAX_EXPRESSION_DEPTH} levels")
    # A long sum or product leans left in the tree without being nested in the text.
    chain = []
    while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        chain.append((_OPERATORS[type(node.op)], node.right))
        node = node.left
    result = _checked(_term(node, names, depth + 1))
    for operation, right in reversed(chain):
        result = _checked(operation(result, _convert(right, names, depth + 1)))
    return result


def _term(node: ast.expr, names: Mapping[str, sympy.Expr], depth: int) -> sympy.Expr:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if not abs(value) <= _LARGEST:
                raise ModelError(f"a number is over the limit of {_LARGEST:g}")
            return exact(value)
        case ast.Name(id=name):
            if name not in names:
                raise ModelError(f"the name {shorten(name)} is unknown; {suggest(name, names)}")
            return names[name]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return (-1 if isinstance(sign, ast.USub) else 1) * _convert(operand, names, depth)
        case ast.BinOp(op=ast.Pow(), left=left, right=right):
            return _power(_convert(left, names, depth), _convert(right, names, depth))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name in EXTREMES:
                if len(arguments) != 2:
                    raise ModelError(f"{name} takes two arguments, not {len(arguments)}")
                return EXTREMES[name](*(_convert(x, names, depth) for x in arguments))
            if name not in FUNCTIONS:
                hint = suggest(name, FUNCTIONS | EXTREMES)
                raise ModelError(f"the function {shorten(name)} is unknown; {hint}")
            if len(arguments) != 1:
                raise ModelError(f"{name} takes one argument, not {len(arguments)}")
            return _apply(name, _convert(arguments[0], names, depth))
    raise ModelError("only numbers, names, + - * / ** and functions such as sin() are allowed")


def _apply(name: str, argument: sympy.Expr) -> sympy.Expr:
    """Numbers are left to floating point: SymPy can take for ever over exact ones."""
    if not argument.is_number or name in ("abs", "sign"):
        return FUNCTIONS[name](argument)
    return _computed(getattr(math, name), argument)


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if not exponent.is_number:
        return sympy.exp(exponent * _apply("log", base))
    _require_small(exponent, limits.MAX_EXPONENT, "an exponent")
    if exponent.is_Integer:
        return base**exponent
    if base.is_number:
        return _computed(math.pow, base, exponent)
    return base ** (exponent if (2 * exponent).is_Integer else sympy.Float(float(exponent), 17))


def _computed(function: Callable[..., float], *numbers: sympy.Expr) -> sympy.Expr:
    try:
        return exact(function(*map(float, numbers)))
    except OverflowError:
        raise ModelError(f"a number is over the limit of {_LARGEST:g}") from None
    except ValueError:
        raise ModelError(_UNDEFINED) from None


def _require_small(number: sympy.Expr, limit: float, what: str) -> None:
    if abs(number) > limit:
        raise ModelError(f"{what} is over the limit of {limit:.0f}")


def _checked(value: sympy.Expr) -> sympy.Expr:
    """Refuse what is not a finite real, and keep numbers short so that later algebra is quick."""
    if value.has(sympy.zoo, sympy.nan, sympy.oo, sympy.I):
        raise ModelError(_UNDEFINED)
    if value.is_number:
        if not abs(number := float(value)) <= _LARGEST:
            raise ModelError(f"a number is over the limit of {_LARGEST:g}")
        short = value.is_Rational and max(abs(value.p), value.q).bit_length() < 400
        return value if short or (value / sympy.pi).is_Rational else exact(number)
    for power in value.atoms(sympy.Pow):
        if power.exp.is_number:
            _require_small(power.exp, limits.MAX_EXPONENT, "an exponent")
    if any(max(abs(n.p), n.q).bit_length() > 1000 for n in value.atoms(sympy.Rational)):
        raise ModelError("a coefficient is over the limit of 300 digits")
    return value


def slopes_of(formulas: sympy.Matrix, symbols: Sequence[sympy.Symbol]) -> sympy.Matrix:
    """The Jacobian of a column of formulas. A jump, as of sign(), has no slope."""
    return formulas.jacobian(symbols).replace(sympy.DiracDelta, lambda *_: 0)


def compile_formulas(
    arguments: Sequence[Any], formulas: Sequence[sympy.Expr], module: str = "math"
) -> Callable[..., list[Any]]:
    """Make a fast function of parsed formulas. No user's name reaches the generated code."""
    plain = {
        symbol: sympy.Symbol(f"v{i}", real=True)
        for i, symbol in enumerate(sympy.flatten(arguments))
    }
    arguments = [
        plain[x] if isinstance(x, sympy.Symbol) else [plain[y] for y in x] for x in arguments
    ]
    numeric = [
        sympy.sympify(formula, strict=True).xreplace(plain).evalf(17) for formula in formulas
    ]
    if module == "math":
        # Python's ** would make a complex number of a negative base, where math.pow raises.
        numeric = [x.replace(_is_root, lambda x: _POW(*x.args)) for x in numeric]
    function: Callable[..., list[Any]] = sympy.lambdify(
        arguments, numeric, [_EXTRA_FUNCTIONS[module], module], cse=True
    )
    return function


def _is_root(formula: sympy.Expr) -> bool:
    return bool(formula.is_Pow and not formula.exp.is_Integer)
