"""The user's own modules that a scheduler imports, so that two copies of them can be compared.

They are found from `import` statements, wherever those stand, and nothing is run. A module is the
user's own unless it is part of Python, of Yawcast, or of an installed package.
"""

import ast
import contextlib
import hashlib
import sys
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source, resolve_name
from pathlib import Path

_YAWCAST = {"yawcast", "common", "bs_service", "ue_agent", "channel_emulator"}
_INSTALLED = {"site-packages", "dist-packages"}


def local_modules(names: Iterable[str], folder: Path | None = None) -> dict[str, str]:
    """Return a hash of each of these modules that is the user's own, and of those that it imports.

    They are looked for where `import` looks, and then in `folder`. Line endings do not count.
    """
    search = [*sys.path, *([str(folder)] if folder else [])]
    hashes: dict[str, str] = {}
    waiting = list(names)
    while waiting:
        for name, spec in _own_specs(waiting.pop(), search):
            if name in hashes or not spec.origin or not Path(spec.origin).is_file():
                continue  # A folder with no __init__.py, or a module in a ZIP file, has no file.
            content = Path(spec.origin).read_bytes()
            plain = content.removeprefix(BOM_UTF8).replace(b"\r\n", b"\n")
            hashes[name] = hashlib.sha256(plain).hexdigest()
            package = name if spec.submodule_search_locations else name.rpartition(".")[0]
            with contextlib.suppress(SyntaxError, ValueError):  # It may be compiled, or broken.
                waiting += imported_names(decode_source(content), package)
    return dict(sorted(hashes.items()))


def imported_names(source: str, package: str = "") -> list[str]:
    """Return every name in a source's imports that could be a module's."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):  # A relative import that leads nowhere.
                module = resolve_name("." * node.level + (node.module or ""), package)
                names += [f"{module}.{alias.name}" for alias in node.names]
    return names


def _own_specs(dotted: str, search: list[str]) -> Iterator[tuple[str, ModuleSpec]]:
    """Yield `a`, `a.b` and `a.b.c` for `a.b.c`, for as long as they are the user's modules."""
    parts = dotted.split(".")
    if parts[0] in _YAWCAST or parts[0] in sys.stdlib_module_names:
        return
    for depth, part in enumerate(parts, 1):
        spec = PathFinder.find_spec(part, search)
        if spec is None or _INSTALLED & set(Path(spec.origin or "").parts):
            return
        search = list(spec.submodule_search_locations or ())
        yield ".".join(parts[:depth]), spec
