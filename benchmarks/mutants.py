"""Every small fault that can be put into one Python file, for `benchmarks.mutation`."""

import ast
import copy
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

# A comparison has its boundary moved, and is also reversed.
COMPARISONS: dict[type, list[type]] = {
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
}
OPERATORS: dict[type, type] = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Mod: ast.FloorDiv,
    ast.Pow: ast.Mult,
    ast.RShift: ast.LShift,
    ast.BitAnd: ast.BitOr,
    ast.BitOr: ast.BitAnd,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
PAIRS = [("min", "max"), ("minimum", "maximum"), ("any", "all"), ("logical_or", "logical_and")]
OPPOSITES = dict(PAIRS) | {second: first for first, second in PAIRS}
# Types, and the options of decorators such as `dataclass`, decide nothing at run time.
LEFT_ALONE = ("annotation", "returns", "decorator_list")
EFFECTS = (ast.Expr, ast.Assign, ast.AugAssign, ast.Return, ast.Raise, ast.Delete)


@dataclass(frozen=True)
class Place:
    parent: ast.AST
    field: str
    index: int | None

    def put(self, node: ast.AST) -> None:
        if self.index is None:
            setattr(self.parent, self.field, node)
        else:
            getattr(self.parent, self.field)[self.index] = node


@dataclass(frozen=True)
class Mutant:
    # It holds no line number, so that it outlives edits elsewhere in the file.
    name: str
    kind: str
    line: int
    place: Place
    node: ast.AST


def mutants(tree: ast.Module) -> Iterator[Mutant]:
    seen: Counter[str] = Counter()
    for node, place, scope, in_function in _walk(tree, "", False):
        for kind, changed in _changes(node, in_function):
            # A bare number or name says too little, so it is shown with what surrounds it.
            is_bare = isinstance(node, ast.Constant) or kind == "sign"
            before, after = _text(node), _text(changed)
            if kind == "operand":
                name = f"without {_text(_lost(node, changed))}"
            elif kind == "statement":
                name = f"drop {before}"
            elif is_bare:
                name = f"{before} -> {after} in {_text(place.parent)}"
            else:
                name = f"{before} -> {_short(node, changed)}"
            name = f"{scope}: {name}" if scope else name
            seen[name] += 1
            name += f" ({seen[name]})" if seen[name] > 1 else ""
            ast.fix_missing_locations(ast.copy_location(changed, node))
            yield Mutant(name, kind, node.lineno, place, changed)


def _walk(parent: ast.AST, scope: str, in_function: bool) -> Iterator[tuple[Any, Place, str, bool]]:
    if isinstance(parent, ast.FunctionDef | ast.ClassDef):
        scope, in_function = parent.name, isinstance(parent, ast.FunctionDef)
    for field, value in ast.iter_fields(parent):
        children = enumerate(value) if isinstance(value, list) else [(None, value)]
        for index, node in children if field not in LEFT_ALONE else ():
            if isinstance(node, ast.AST):
                yield node, Place(parent, field, index), scope, in_function
                yield from _walk(node, scope, in_function)


def _changes(node: Any, in_function: bool) -> Iterator[tuple[str, Any]]:
    if isinstance(node, ast.Compare):
        for index, op in enumerate(node.ops):
            for other in COMPARISONS[type(op)]:
                ops = [*node.ops[:index], other(), *node.ops[index + 1 :]]
                yield "comparison", _with(node, ops=ops)
    if isinstance(node, ast.BinOp | ast.AugAssign | ast.BoolOp) and type(node.op) in OPERATORS:
        yield "operator", _with(node, op=OPERATORS[type(node.op)]())
    if isinstance(node, ast.BoolOp):
        for value in node.values:
            rest = [other for other in node.values if other is not value]
            yield "operand", _with(node, values=rest) if len(rest) > 1 else _with(rest[0])
    if isinstance(node, ast.UnaryOp):
        yield "sign" if isinstance(node.op, ast.USub) else "negation", _with(node.operand)
    yield from _changed_values(node)
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    is_jump = isinstance(node, ast.Break | ast.Continue)
    if is_jump or (in_function and isinstance(node, EFFECTS) and not is_docstring):
        yield "statement", ast.Pass()


def _changed_values(node: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(node, ast.Name) and node.id in OPPOSITES:
        yield "opposite", _with(node, id=OPPOSITES[node.id])
    if isinstance(node, ast.Attribute) and node.attr in OPPOSITES:
        yield "opposite", _with(node, attr=OPPOSITES[node.attr])
    if isinstance(node, ast.Constant):
        if isinstance(node.value, bool):
            yield "constant", _with(node, value=not node.value)
        elif isinstance(node.value, int):
            yield "constant", _with(node, value=node.value + 1)
        elif isinstance(node.value, float):
            yield "constant", _with(node, value=2 * node.value or 1.0)


def _with(node: Any, **fields: Any) -> Any:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _lost(node: Any, changed: Any) -> ast.AST:
    kept = changed.values if len(node.values) > 2 else []
    return next(v for v in node.values if v not in kept and ast.dump(v) != ast.dump(changed))


def _short(node: Any, changed: Any) -> str:
    """The words that the change brings in, or all of it where it only removes some."""
    old, new = ast.unparse(node).split(), ast.unparse(changed).split()
    if len(old) != len(new):
        return _text(changed)
    return " ".join(dict.fromkeys(b.strip("()") for a, b in zip(old, new, strict=True) if a != b))[
        -30:
    ]


def _text(node: ast.AST) -> str:
    text = ast.unparse(node).splitlines()[0].replace("self.", "").replace("'", '"')
    return text if len(text) <= 60 else text[:57] + "..."
