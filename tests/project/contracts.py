"""A contract for import-linter that lists what may be imported, so that nothing new slips in."""

import ast
from importlib.util import find_spec
from pathlib import Path

from importlinter import Contract, ContractCheck, fields, output


class OnlyImports(Contract):
    """`source_modules`, and all of ours that they reach, import only `allowed_modules`.

    import-linter sees another distribution as one module. So `forbidden_names` are sought in the
    code itself: as part of an import, as an attribute (`np.random`), or as a built-in (`open`).
    """

    source_modules = fields.SetField(subfield=fields.StringField())
    allowed_modules = fields.SetField(subfield=fields.StringField())
    forbidden_names = fields.SetField(subfield=fields.StringField())

    def check(self, graph, verbose):
        allowed = self.source_modules | self.allowed_modules
        reached = [
            module for module in sorted(graph.modules) if _within(module, self.source_modules)
        ]
        breaks = []
        for module in reached:  # It grows.
            for imported in sorted(graph.find_modules_directly_imported_by(module)):
                if not _within(imported, allowed):
                    breaks.append(f"{module} -> {imported}")
                elif imported not in reached and not graph.is_module_squashed(imported):
                    reached.append(imported)
            used = _names_in(module) & self.forbidden_names
            breaks += [f"{module} uses {name}" for name in sorted(used)]
        return ContractCheck(kept=not breaks, metadata={"breaks": breaks})

    def render_broken_contract(self, check):
        for text in check.metadata["breaks"]:
            output.print_error(text)


def _within(module, packages):
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


def _names_in(module):
    top, *inner = module.split(".")
    path = Path(find_spec(top).origin).parent.joinpath(*inner)
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    names = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        match node:
            case ast.alias(name=str(name)) | ast.ImportFrom(module=str(name)):
                names.update(name.split("."))
            case ast.Attribute(attr=name) | ast.Call(func=ast.Name(id=name)):
                names.add(name)
    return names
