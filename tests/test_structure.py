"""The rules of docs/development.md that import-linter does not hold."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

import predint_py as pi

PACKAGE = Path(pi.__file__).parent
#: Public in spite of their underscore: the members of named tuples, and sys._getframe.
STANDARD = {"_asdict", "_replace", "_fields", "_make", "_getframe"}


def test_no_import_closes_a_circle():
    graph = grimp.build_graph("predint_py", cache_dir=None)  # it counts imports in functions and for types
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 100


def private(name):
    return name.startswith("_") and not name.endswith("__") and name not in STANDARD


def test_no_underscored_name_is_read_outside_its_folder():
    defined, read = set(), set()
    for path in PACKAGE.rglob("*.py"):
        folder = path.relative_to(PACKAGE).parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
                defined.add((folder, node.name))
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined.add((folder, node.id))
            elif isinstance(node, ast.Attribute):
                own = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
                (defined if own else read).add((folder, node.attr))
            elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("predint_py."):
                read |= {(folder, alias.name) for alias in node.names if node.module.split(".")[1] != folder}
    assert sorted((folder, name) for folder, name in read - defined if private(name)) == []
