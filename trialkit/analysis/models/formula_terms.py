"""The Python inside a formula's terms: which names are columns, and which are transforms."""

from __future__ import annotations

import ast
import builtins
import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from trialkit.arguments import unknown
from trialkit.cautions import named
from trialkit.errors import DesignError

QUOTED = r"""`[^`]*`|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""

# Undefined when a small sample happens to hold too few distinct values.
NEED_SPREAD = ("scale", "standardize", "poly", "bs", "cr", "cc", "cs")

_MOST_TERMS = 50
_CONTRASTS = ("Treatment", "Sum", "Helmert", "Poly", "Diff")
_ELEMENTWISE = ("log", "log2", "log10", "exp")
_NUMPY = (*_ELEMENTWISE, "log1p", "sqrt", "square", "abs", "minimum", "maximum", "clip", "where")
_KNOWN = (
    *("C", "I", "center", "abs", *_ELEMENTWISE, *NEED_SPREAD, *_CONTRASTS),
    *(f"np.{name}" for name in _NUMPY),
    *(f"contr.{name.lower()}" for name in _CONTRASTS),
)
_FROM_R = {
    "factor": "C(x)",
    "sqrt": "np.sqrt(x)",
    "ln": "log(x)",
    "ns": "cr(x, df=3)",
    "relevel": "C(x, Treatment('level'))",
    "strata": "the argument strata=",
}
_PLAIN_NODES = (
    *(ast.Expression, ast.Call, ast.keyword, ast.Name, ast.Load, ast.List, ast.Tuple),
    *(ast.UnaryOp, ast.UAdd, ast.USub, ast.Compare, ast.cmpop, ast.BinOp, ast.BitAnd, ast.BitOr),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow),
)


class Code(NamedTuple):
    """A factor such as log(x). `words` are the names in it that stand for no column."""

    tree: ast.Expression
    columns: frozenset[str]
    words: frozenset[str]


def quote_dotted(formula: str) -> str:
    """R's perf.score is one name, where Python would see an attribute of perf."""
    dotted = r"(?<![\w.])(?!np\.|contr\.)([^\W\d]\w*(?:\.\w+)+)(?<!\.values)(?![\w.]|\s*\()"
    return re.sub(f"{QUOTED}|{dotted}", lambda m: f"`{m[1]}`" if m[1] else m[0], formula)


def read_code(source: str) -> Code:
    """A name's place says what it is, so a column may be called Treatment or scale."""
    quoted: dict[str, str] = {}

    def as_name(match: re.Match[str]) -> str:
        if not match[0].startswith("`"):
            return match[0]
        quoted[name := f"_quoted_{len(quoted)}_"] = match[0][1:-1]
        return f" {name} "

    tree = ast.parse(re.sub(QUOTED, as_name, source).strip(), mode="eval")
    words: list[ast.expr] = []
    columns = set()
    for node in ast.walk(tree):  # parents come first
        match node:
            case ast.Call(ast.Name("Q") as function, [ast.Constant(str(name))]):
                words.append(function)
                columns.add(name)
            case ast.Call(ast.Name(name) as function):
                words.append(function)
                if name == "C":
                    codings = [*node.args[1:2], *(each.value for each in node.keywords)]
                    words += [each for each in codings if ast.unparse(each) in _CONTRASTS]
            case ast.Attribute(ast.Name("np" | "contr") as module):
                words.append(module)
            case ast.Name(name) if node not in words:
                columns.add(quoted.get(name, name))
    return Code(tree, frozenset(columns), frozenset(map(ast.unparse, words)))


def check_transforms(code: Code, formula: str) -> None:
    from formulaic.transforms import TRANSFORMS

    for node in ast.walk(code.tree):
        match node:
            case ast.Call(ast.Name("offset")):
                fault = (
                    f"there is no offset(); give the time at risk itself as {named('exposure')}."
                )
            case ast.Call(ast.Name("us" | "ar1" | "toep" | "cs" as name)):
                fault = (
                    f"leave out {name}(); the repeated-measures model has its covariance built in."
                )
            case ast.Call(ast.Name(name)) if name in _FROM_R:
                fault = f"there is no {name}(); write {_FROM_R[name]}."
            case ast.Call(ast.Name(name)) if name not in TRANSFORMS and not hasattr(builtins, name):
                fault = unknown("transform", name, _KNOWN)
            case ast.Attribute(ast.Name("np"), name) if not hasattr(np, name):
                fault = unknown("transform", f"np.{name}", _KNOWN)
            case ast.Call(ast.Name(name)) if name in NEED_SPREAD[2:] and _has_huge_size(node):
                fault = f"{name}() takes at most {_MOST_TERMS} terms."
            case ast.BinOp(_, ast.BitXor(), ast.Constant()):
                fault = "inside a transform a power is written **, as in I(x**2)."
            case _:
                continue

        raise DesignError(f"In the formula {formula!r}: {fault}")


def _has_huge_size(call: ast.Call) -> bool:
    sizes = [*call.args[1:2], *(k.value for k in call.keywords if k.arg in ("df", "degree"))]
    return any(
        (isinstance(size, ast.BinOp) and isinstance(size.op, ast.Pow))
        or (
            isinstance(size, ast.Constant)
            and isinstance(size.value, int | float)
            and size.value > _MOST_TERMS
        )
        for size in sizes
    )


def check_plain(code: Code, formula: str) -> None:
    """Refuse all but columns, literals, arithmetic and the known transforms."""
    for node in ast.walk(code.tree):
        match node:
            case ast.Call(function) | (ast.Attribute() as function):
                is_plain = ast.unparse(function) in _KNOWN
            case ast.Constant(str(text)):  # formulaic finds the ends of quotes by its own rules
                is_plain = not re.search(r"""[`'"\\]|_quoted_""", text)
            case ast.Constant():
                is_plain = not isinstance(node.value, bytes)
            case ast.BinOp(left, ast.Pow()):  # 9**9**9 would never end
                is_plain = any(isinstance(each, ast.Name) for each in ast.walk(left))
            case _:
                is_plain = isinstance(node, _PLAIN_NODES)
        if not is_plain or _has_odd_name(code.columns):
            raise DesignError(
                f"A formula typed here holds only columns, numbers, labels, arithmetic and the "
                f"transforms {', '.join(_KNOWN)}; not {formula!r}."
            )


def _has_odd_name(columns: Collection[str]) -> bool:
    return any(re.search(r"""['"\\]|^__""", name) for name in columns)


def compared_labels(code: Code) -> list[tuple[str, str]]:
    """The column and the label of each comparison such as site == 'a'."""
    found = []
    for node in ast.walk(code.tree):
        match node:
            case ast.Compare(ast.Name(name), [ast.Eq() | ast.NotEq()], [ast.Constant(str(label))]):
                found.append((name, label))
    return found
