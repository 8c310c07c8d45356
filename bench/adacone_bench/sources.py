"""A hash of a module together with all that it imports, so that editing any of it makes a run anew.

Imports are found by reading the source, so those inside functions count, and nothing is run.
"""

import ast
import hashlib
import importlib.metadata
import importlib.util
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.machinery import all_suffixes
from pathlib import Path

_HARNESS = Path(__file__).resolve().parent
#: Our engine counts by its sources. It refuses to load a build that does not match them.
_BUILDS = "adacone/_engine/compiled/"


def with_imports(module: str) -> str:
    """The harness's own modules count only each other, since each solver's version is recorded apart."""
    own = module.partition(".")[0] == _HARNESS.name
    parts: dict[str, str] = {}
    seen, pending = set(), [module]
    while pending:
        name = pending.pop()
        top = name.partition(".")[0]
        if top != _HARNESS.name:
            name = top  # someone else's package counts as a whole
        if name in seen or top in sys.stdlib_module_names or (own and top != _HARNESS.name):
            continue
        seen.add(name)
        for label, path in _files(name):
            if {"site-packages", "dist-packages"} & set(path.parts) and (record := _installed(top)):
                parts[name] = record
                break
            content = path.read_bytes()
            parts[label] = hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()
            pending += _imports(content) if path.suffix == ".py" else []
    return hashlib.sha256(repr(sorted(parts.items())).encode()).hexdigest()[:12]


def _files(name: str) -> Iterator[tuple[str, Path]]:
    """The code of a module or a package, each file with a label that is the same on every machine."""
    if name.partition(".")[0] == _HARNESS.name:
        stem = _HARNESS.parent.joinpath(*name.split("."))
        yield from (
            (name, path) for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()
        )
        return
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return
    if spec and spec.submodule_search_locations:
        for folder in map(Path, spec.submodule_search_locations):
            for path in folder.rglob("*"):
                is_code = path.name.endswith((*all_suffixes(), ".dll", ".dylib", ".pxd", ".pyx"))
                label = f"{name}/{path.relative_to(folder).as_posix()}"
                if is_code and path.suffix != ".pyc" and not label.startswith(_BUILDS) and path.is_file():
                    yield label, path
    elif spec and spec.origin and Path(spec.origin).is_file():
        yield name, Path(spec.origin)


@cache
def _imports(source: bytes) -> list[str]:
    """Relative imports are left out, as they stay within a package that already counts as a whole."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return []
    names = []
    may_call = b"import_module" in source or b"__import__" in source
    for node in ast.walk(tree) if may_call else _statements(tree):
        match node:
            case ast.Import():
                names += [alias.name for alias in node.names]
            case ast.ImportFrom(module=str(module), level=0):
                names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
            case ast.Call(args=[ast.Constant(value=str(module)), *_]) if module[:1].isidentifier():
                if ast.unparse(node.func).endswith(("import_module", "__import__")):
                    names.append(module)
    return names


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """All but the expressions, which are most of a tree and hold no import statement."""
    yield node
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _statements(child)


@cache
def _installed(package: str) -> str:
    """An installed package's version and checksums, which also tell two builds of one version apart."""
    if package == _HARNESS.name:
        return ""
    found = map(importlib.metadata.distribution, sorted(set(_distributions().get(package, []))))
    lines = [
        line
        for each in found
        for line in (each.version, *(each.read_text("RECORD") or "").splitlines())
        if not line.startswith("..") and ".pyc," not in line and ".dist-info/" not in line
    ]
    return hashlib.sha256("\n".join(lines).encode()).hexdigest() if lines else ""


@cache
def _distributions() -> Mapping[str, list[str]]:
    return importlib.metadata.packages_distributions()
