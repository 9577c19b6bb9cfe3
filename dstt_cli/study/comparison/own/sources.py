"""A function in a file or a module, as source that can be sent anywhere and imported afresh.

Nothing here runs the user's code but `Sources.load`, which only a worker process calls.
"""

import ast
import importlib
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType
from typing import Any

from dstt_cli.model.errors import InputError, suggestion
from dstt_cli.study.comparison.own.modules import is_library

# For a file whose own name would hide a module that is already in use, such as random.py.
_NEUTRAL_NAME = "dstt_method"


@dataclass(frozen=True)
class Sources(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    """The module of a function, and the modules beside it that it imports. It is their importer."""

    module: str
    function: str
    folder: str
    paths: dict[str, str | None]
    """By module: its file, or None for a package that is just a folder."""
    texts: dict[str, bytes]
    """By file."""

    def load(self) -> Any:
        """Import the function. The caller puts `sys` back as it was."""
        sys.meta_path.insert(0, self)
        sys.path.append(self.folder)
        found = importlib.import_module(self.module)
        for name in self.function.split("."):
            if not hasattr(found, name):
                functions = [key for key, value in vars(found).items() if callable(value)]
                raise ImportError(f"it has no function {name!r}; {suggestion(name, functions)}")
            found = getattr(found, name)
        return found

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if fullname not in self.paths:
            return None
        if self.paths[fullname] is not None:
            return importlib.util.spec_from_loader(fullname, self)
        spec = ModuleSpec(fullname, None)
        spec.submodule_search_locations = [str(Path(self.folder, *fullname.split(".")))]
        return spec

    def get_filename(self, fullname: str) -> str:
        return str(self.paths[fullname])

    def get_data(self, path: str) -> bytes:
        return self.texts[path] if path in self.texts else Path(path).read_bytes()

    def get_code(self, fullname: str) -> CodeType:
        return _compiled(self.texts[path := self.get_filename(fullname)], path)


@cache
def _compiled(text: bytes, path: str) -> CodeType:
    code: CodeType = compile(text, path, "exec", dont_inherit=True)
    return code


def file_sources(file: str, function: str) -> Sources:
    """The sources of `FILE.py:FUNCTION`."""
    path = Path(file).expanduser().resolve()
    hides = "." in path.stem or _is_reserved(path.stem) or _is_installed(path.stem)
    sources = Sources(_NEUTRAL_NAME if hides else path.stem, function, str(path.parent), {}, {})
    _add_file(sources, sources.module, path)
    return sources


def module_sources(module: str, function: str) -> Sources:
    """The sources of `MODULE:FUNCTION`; none for an installed library, which workers must have."""
    top, here = module.partition(".")[0], str(Path.cwd())
    importlib.invalidate_caches()
    if (spec := PathFinder.find_spec(top, [here, *sys.path]) or _spec_of(top)) is None:
        raise InputError(f"there is no module {top!r}, here or installed; a file ends in .py")
    place = next(iter(spec.submodule_search_locations or [spec.origin or ""]))
    sources = Sources(module, function, str(Path(place).parent), {}, {})
    if not is_library(place):
        _add_module(sources, module)
    return sources


def _spec_of(name: str) -> ModuleSpec | None:
    with suppress(ImportError, ValueError):
        return importlib.util.find_spec(name)
    return None


def _is_reserved(name: str) -> bool:
    return name in sys.stdlib_module_names or name in ("dstt_cli", "__main__", "__init__")


def _is_installed(name: str) -> bool:
    return (spec := _spec_of(name)) is not None and is_library(spec.origin or "")


def _add_module(sources: Sources, name: str) -> None:
    """Add a module and the packages that hold it, if it is in the folder."""
    parts = name.split(".")
    if sources.paths.get(name) or _is_reserved(parts[0]):
        return
    base = Path(sources.folder, *parts)
    for file in (base / "__init__.py", base.with_suffix(".py")):
        if file.is_file():
            _add_file(sources, name, file)
            break
    if package := name.rpartition(".")[0]:
        _add_module(sources, package)
        while name in sources.paths and package:
            sources.paths.setdefault(package, None)
            package = package.rpartition(".")[0]


def _add_file(sources: Sources, name: str, file: Path) -> None:
    try:
        text = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    sources.paths[name], sources.texts[str(file)] = str(file), text
    package = name if file.stem == "__init__" else name.rpartition(".")[0]
    # What is wrong with a file is reported when it is imported, with a traceback.
    with suppress(SyntaxError, ValueError, ImportError):
        for imported in _imports(text, package):
            _add_module(sources, imported)


def _imports(text: bytes, package: str) -> Iterator[str]:
    """Whatever may be a module that this source imports, at its top or inside a function."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)
