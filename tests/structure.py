"""Lists import circles, and reaches into another file's private names.

Run `python -m tests.structure`. It exits with 1 if it finds either.
"""

import ast
import re
import sys
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx

PACKAGES = ("sympatry", "abm", "ode", "market", "experiments")
#: Mesa's agents and their model know each other.
ALLOWED_IMPORTS = {("abm.agents.individual", "abm.agents.community")}
#: Python documents these, of named tuples and `os`, despite their underscores.
DOCUMENTED = {"_asdict", "_exit", "_field_defaults", "_fields", "_make", "_replace"}


class Source:
    """Every file of the packages under `root`, parsed, by its module's name."""

    def __init__(self, root, packages=PACKAGES):
        self.root = root
        files = sorted(file for package in packages for file in (root / package).rglob("*.py"))
        self.files = {self.module_of(file): file for file in files}
        self.trees = {module: ast.parse(file.read_bytes()) for module, file in self.files.items()}
        self.stubs = {
            package: ast.parse(stub.read_bytes())
            for package in packages
            if (stub := root / package / "__init__.pyi").exists()
        }

    def module_of(self, file):
        name = ".".join(file.relative_to(self.root).with_suffix("").parts)
        return name.removesuffix(".__init__")

    def place(self, module, node):
        return f"{self.files[module].relative_to(self.root).as_posix()}:{node.lineno}"

    def imports(self, module, tree=None):
        """Each import, wherever it stands: its statement, local name and full dotted name."""
        package = module if self.files[module].stem == "__init__" else module.rpartition(".")[0]
        for node in ast.walk(tree or self.trees[module]):
            if isinstance(node, ast.Import):
                yield from ((node, each.asname or each.name, each.name) for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                origin = resolve_name("." * node.level + (node.module or ""), package)
                for each in node.names:
                    yield node, each.asname or each.name, f"{origin}.{each.name}"

    def home(self, dotted):
        """The module that a dotted name comes from, through the stubs; None for a library's."""
        if dotted in self.files:
            return dotted
        module, _, name = dotted.rpartition(".")
        offered = self.imports(module, self.stubs[module]) if module in self.stubs else ()
        for _, local, origin in offered:
            if local == name:
                return self.home(origin)
            if local == "*" and (found := self.home(origin[:-1] + name)) not in self.stubs:
                return found
        return module if module in self.files else None


def circles(source, allowed=ALLOWED_IMPORTS):
    """For each group of files that import one another, the imports that tie it together."""
    graph = nx.DiGraph()
    for module, tree in source.trees.items():
        used = [(node, origin) for node, _, origin in source.imports(module)]
        faces = {local: name for _, local, name in source.imports(module) if name in source.stubs}
        used += [
            (node, f"{faces[node.value.id]}.{node.attr}")
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in faces
        ]
        for node, origin in used:
            if (home := source.home(origin)) and (module, home) not in allowed:
                graph.add_edge(module, home, place=source.place(module, node))
    groups = [group for group in nx.strongly_connected_components(graph) if len(group) > 1]
    return sorted(
        sorted(
            f"{place} imports {to}" for _, to, place in graph.subgraph(group).edges(data="place")
        )
        for group in groups
    )


def is_private(name):
    """Names that end in an underscore too are Python's and Jupyter's protocols."""
    return name.startswith("_") and not name.endswith("_")


def is_own(node):
    return isinstance(node, ast.Name) and node.id in ("self", "cls")


def members(tree):
    """The private attributes that the classes in a tree define, each with its node."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            if is_own(node.value) and is_private(node.attr):
                yield node.attr, node
        elif isinstance(node, ast.ClassDef):
            for line in node.body:
                for each in getattr(line, "targets", [getattr(line, "target", line)]):
                    name = getattr(each, "id", None) or getattr(each, "name", "")
                    if is_private(name):
                        yield name, line


def attributes(tree):
    """Each use of an attribute, also by `getattr` and its kin: its node, owner and name."""
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(owner, name):
                yield node, owner, name
            case ast.Call(
                ast.Name("getattr" | "hasattr" | "setattr"), [owner, ast.Constant(name), *_]
            ):
                yield node, owner, name


def reaches(source, exempt=()):
    """Each import or use of a private name that belongs to another file.

    Types are not known, so an attribute counts as a file's own if one of its classes defines it.
    """
    found = set()
    for module, tree in source.trees.items():
        imported = set()
        for node, local, origin in source.imports(module):
            imported.add(local)
            found |= {(module, node, part) for part in origin.split(".") if is_private(part)}
        own = dict(members(tree))
        found |= {
            (module, node, name)
            for node, owner, name in attributes(tree)
            if is_private(name) and (name not in own or ast.unparse(owner) in imported)
        }
    return [
        f"{source.place(module, node)} uses {name}"
        for module, node, name in sorted(found, key=lambda use: (use[0], use[1].lineno, use[2]))
        if name not in {*DOCUMENTED, *exempt}
    ]


def libraries_parts(root):
    """The private names that the architecture page admits to taking from libraries."""
    page = (root / "docs" / "architecture.md").read_text(encoding="utf-8")
    section = page.split("## What rests on libraries' private parts")[1].split("\n## ")[0]
    return set(re.findall(r"[`.](_\w+)`", section))


def main(root):
    source = Source(root)
    tangles, uses = circles(source), reaches(source, libraries_parts(root))
    lines = ["\n    ".join(["These imports form a circle:", *tangle]) for tangle in tangles]
    lines += [
        *uses,
        f"Import circles: {len(tangles)}. Uses of other files' private names: {len(uses)}.",
    ]
    sys.stdout.write("\n".join(lines) + "\n")
    return int(bool(tangles or uses))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1]))
