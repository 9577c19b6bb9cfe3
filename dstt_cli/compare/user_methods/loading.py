"""Users' methods, packed so that any worker process can load a fresh copy of them.

A method is given as text (`FILE.py:FUNCTION` or `MODULE:FUNCTION`) or as a callable. Text becomes
`_Sources`: the source of its module and of the modules beside it that it imports. A callable
becomes `_Pickled`, with all that it refers to. Only their `load` runs the user's code, and only a
worker process calls that.
"""

import ast
import functools
import importlib
import importlib.util
import io
import linecache
import marshal
import ntpath
import os
import pickle
import posixpath
import random
import re
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from hashlib import blake2b
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import cloudpickle
import numpy as np

from dstt_cli.compare.user_methods.keywords import Keywords, keywords_text, read_keywords
from dstt_cli.model.errors import FieldError, InputError, in_file, quoted, suggestion
from dstt_cli.model.names import as_name, one_line
from dstt_cli.model.tasks import as_list

Function = Callable[..., object]
"""It takes a `Run`, and may take keyword arguments."""

_PACKAGE = Path(__file__).parents[2]


@functools.cache
def is_library(file: str) -> bool:
    """Whether a file belongs to Python, to dstt or to an installed package."""
    path = Path(file).resolve()
    homes = (sysconfig.get_path("stdlib"), _PACKAGE)
    installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return installed or any(path.is_relative_to(Path(str(home)).resolve()) for home in homes)


def _is_users_module(module: object) -> bool:
    """Whether a module is Python source of the user's."""
    source = _source_of(module)
    return source != "" and not is_library(source)


def _source_of(module: object) -> str:
    """A module's .py file, or the folder of a package that has none; otherwise empty."""
    # Not with getattr, which would make a lazy module load.
    names = getattr(module, "__dict__", {})
    file = names.get("__file__")
    if isinstance(file, str):
        return file if file.endswith(".py") else ""
    with suppress(KeyError, TypeError):
        return str(next(iter(names["__path__"]), ""))
    return ""


@contextmanager
def temporary_imports(method: "UserMethod") -> Iterator[Callable[[], dict[str, str]]]:
    """Afterwards, forget the user's modules and those of the method's package.

    What a run left in them would otherwise reach whichever run came next in this process. It yields
    a function that gives the digest, by path, of the method's files and of each such file that has
    been imported so far.
    """
    before = set(sys.modules)
    folder = Path.cwd()
    package = method.code.module.partition(".")[0]
    path = sys.path.copy()
    finders = sys.meta_path.copy()

    def imported() -> dict[str, str]:
        sources = {name: _source_of(sys.modules[name]) for name in sys.modules.keys() - before}
        return {
            name: source
            for name, source in sources.items()
            if source and (name.partition(".")[0] == package or not is_library(source))
        }

    def dependencies() -> dict[str, str]:
        packed = method.code.texts if isinstance(method.code, _Sources) else {}
        others = (file for file in imported().values() if file not in packed)
        digests = {file: _digest(text) for file, text in packed.items()}
        return digests | {str(Path(file).resolve()): file_digest(file) for file in others}

    try:
        yield dependencies
    finally:
        sys.path[:] = path
        sys.meta_path[:] = finders
        with suppress(OSError):
            os.chdir(folder)
        for name in imported():
            del sys.modules[name]


def file_digest(file: str) -> str:
    """The digest of a file's bytes; empty if it cannot be read."""
    with suppress(OSError):
        return _digest(Path(file).read_bytes())
    return ""


def relative_path(file: str, folder: Path) -> str:
    """A file's path from a folder, with `/` on every system. On another drive it stays absolute."""
    with suppress(ValueError):
        file = os.path.relpath(file, folder)
    return Path(file).as_posix()


def _digest(data: bytes) -> str:
    return blake2b(data, digest_size=16).hexdigest()


# For a file whose own name would hide a module that is already in use, such as random.py.
_NEUTRAL_NAME = "dstt_method"


@dataclass(frozen=True)
class _Sources(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    """The source of a function's module, and of the modules beside it that it imports.

    It is also the finder and the loader through which a worker imports them.
    """

    module: str
    function: str
    folder: str
    paths: dict[str, str | None]
    """By module: its file, or None for a package that is just a folder."""
    texts: dict[str, bytes]
    """By file."""

    @property
    def path(self) -> str:
        """The function's file; empty for an installed module."""
        return self.paths.get(self.module) or ""

    @property
    def digest(self) -> str:
        """Of the code, wherever it lies."""
        folder = Path(self.folder)
        return self._digest_of({relative_path(f, folder): text for f, text in self.texts.items()})

    def digest_with_paths(self, path: str) -> str:
        """The digest that release 1.2.0 gave this code, if the function's file was at `path`."""
        here = Path(self.path).parent
        paths = posixpath if path.startswith("/") else ntpath  # It may be from another system.
        there = paths.dirname(path)
        texts = {
            paths.normpath(paths.join(there, relative_path(file, here))): text
            for file, text in self.texts.items()
        }
        return self._digest_of(texts)

    def _digest_of(self, texts: Mapping[str, bytes]) -> str:
        return _digest(ascii((self.module, self.function, sorted(texts.items()))).encode())

    def load(self) -> Function:
        """Import the function. Call it within `temporary_imports`, which puts `sys` back."""
        sys.meta_path.insert(0, self)
        sys.path.append(self.folder)
        found: object = importlib.import_module(self.module)
        for name in self.function.split("."):
            if not hasattr(found, name):
                functions = [key for key, value in vars(found).items() if callable(value)]
                raise ImportError(f"it has no function {name!r}; {suggestion(name, functions)}")
            found = getattr(found, name)
        return cast(Function, found)

    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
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
        path = self.get_filename(fullname)
        return _compiled(self.texts[path], path)


@functools.cache
def _compiled(text: bytes, path: str) -> CodeType:
    code: CodeType = compile(text, path, "exec", dont_inherit=True)
    return code


def _file_sources(file: str, function: str) -> _Sources:
    """The sources of `FILE.py:FUNCTION`."""
    path = Path(file).expanduser().resolve()
    hides = "." in path.stem or _is_reserved(path.stem) or _is_installed(path.stem)
    sources = _Sources(_NEUTRAL_NAME if hides else path.stem, function, str(path.parent), {}, {})
    _add_file(sources, sources.module, path)
    return sources


def _module_sources(module: str, function: str) -> _Sources:
    """The sources of `MODULE:FUNCTION`; none for an installed library, which workers must have."""
    top = module.partition(".")[0]
    here = str(Path.cwd())
    importlib.invalidate_caches()
    spec = PathFinder.find_spec(top, [here, *sys.path]) or _spec_of(top)
    if spec is None:
        raise InputError(f"there is no module {top!r}, here or installed; a file ends in .py")
    place = next(iter(spec.submodule_search_locations or [spec.origin or ""]))
    sources = _Sources(module, function, str(Path(place).parent), {}, {})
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
    spec = _spec_of(name)
    return spec is not None and is_library(spec.origin or "")


def _add_module(sources: _Sources, name: str) -> None:
    """Add a module and the packages that hold it, if it is in the folder."""
    parts = name.split(".")
    if sources.paths.get(name) or _is_reserved(parts[0]):
        return
    base = Path(sources.folder, *parts)
    for file in (base / "__init__.py", base.with_suffix(".py")):
        if file.is_file():
            _add_file(sources, name, file)
            break
    package = name.rpartition(".")[0]
    if package:
        _add_module(sources, package)
        while name in sources.paths and package:
            sources.paths.setdefault(package, None)
            package = package.rpartition(".")[0]


def _add_file(sources: _Sources, name: str, file: Path) -> None:
    try:
        text = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    sources.paths[name] = str(file)
    sources.texts[str(file)] = text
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


_CACHED_FUNCTION = type(functools.cache(len))


@dataclass(frozen=True)
class _Pickled:
    """Each load gives a new copy of the function, with its globals as they were when pickled."""

    module: str
    data: bytes
    lines: dict[str, list[str]]
    """By file or notebook cell: the source, for tracebacks."""
    digest: str
    """Of the code, wherever it lies."""
    digest_in_place: str
    """Of its modules' paths too."""
    path = ""

    def digest_with_paths(self, path: str) -> str:
        """The digest that release 1.2.0 gave this code. It stored no `path` for a callable."""
        return self.digest_in_place

    def load(self) -> Function:
        """Unpickle the function."""
        for file, lines in self.lines.items():
            linecache.cache[file] = 0, None, lines, file
        return cast(Function, pickle.loads(self.data))


def _pickled(function: object) -> _Pickled:
    """The function with the user's modules by value, so that a worker needs no copy of them."""
    with suppress(Exception), ExitStack() as undo:
        already = cloudpickle.list_registry_pickle_by_value()
        for name, module in list(sys.modules.items()):
            if _is_users_module(module) and module.__name__ == name and name not in already:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        return _dump(function)
    try:
        # A module that holds an open file or a lock can still be imported by name.
        return _dump(function)
    except Exception as error:
        raise InputError(
            f"it cannot be sent to a worker process ({error}). Make that object inside the "
            "function, or put the function in a file and give 'FILE.py:FUNCTION'"
        ) from None


def _dump(function: object) -> _Pickled:
    data = io.BytesIO()
    pickler = _Pickler(data)
    pickler.dump(function)
    lines = {file: linecache.getlines(file) for file in pickler.files}
    module = str(getattr(function, "__module__", ""))
    return _Pickled(
        module=module,
        data=data.getvalue(),
        lines=lines,
        digest=_stable_digest(function, ignored=pickler.locations),
        digest_in_place=_stable_digest(function, ignored=set()),
    )


def _stable_digest(value: object, ignored: set[str]) -> str:
    data = io.BytesIO()
    _StablePickler(data, ignored).dump(value)
    return _digest(data.getvalue())


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.files: set[str] = set()
        self.locations: set[str] = set()
        """Where the modules of what it has pickled lie."""

    def reducer_override(self, obj: object) -> object:
        if isinstance(obj, FunctionType):
            self.locations.update(_locations(obj.__globals__))
        elif isinstance(obj, ModuleType) and _is_users_module(obj):
            self.locations.update(_locations(vars(obj)))
        # After `from random import randrange`, a copy of the generator would escape the run's seed.
        for library in ("random", "numpy"):
            if obj is _global_generator(library):
                return _global_generator, (library,)
        # Cached functions are otherwise sent by name, which a worker cannot look up in a notebook.
        if isinstance(obj, _CACHED_FUNCTION) and _goes_by_value(obj):
            return _cached, (obj.__wrapped__, *obj.cache_parameters().values())
        # cloudpickle's own way drops the name of the file, which a traceback needs.
        if isinstance(obj, CodeType):
            self.files.add(obj.co_filename)
            return marshal.loads, (marshal.dumps(obj),)
        return super().reducer_override(obj)


def _locations(names: Mapping[str, Any]) -> list[str]:
    """The paths that Python has put among a module's global names."""
    paths = [names.get("__file__"), names.get("__cached__")]
    with suppress(KeyError, TypeError):
        paths += names["__path__"]
    return [path for path in paths if isinstance(path, str)]


class _StablePickler(_Pickler):
    """Writes equal bytes for an unchanged function in another session. They cannot be loaded."""

    def __init__(self, file: io.BytesIO, ignored: set[str]) -> None:
        super().__init__(file)
        self._ignored = ignored

    def persistent_id(self, obj: object) -> object:
        if type(obj) is str and obj in self._ignored:
            return 0
        # Whether equal strings are one object, and the order of a set, vary between sessions.
        if type(obj) is str:
            return int(_digest(ascii(obj).encode()), 16)
        if isinstance(obj, set | frozenset) and all(type(item) in (str, int) for item in obj):
            return sorted(map(ascii, obj))
        # A notebook's cell has another file name in each session.
        if isinstance(obj, CodeType):
            bare = obj.replace(co_filename="", co_firstlineno=1, co_linetable=b"", co_consts=())
            # Version 2 of marshal's format is the last that does not mark shared objects.
            return [marshal.dumps(bare, 2), list(obj.co_consts)]
        return None

    def reducer_override(self, obj: object) -> object:
        reduced = super().reducer_override(obj)
        # cloudpickle tags each class that goes by value with a random UUID.
        if isinstance(obj, type) and isinstance(reduced, tuple):
            make, arguments, *rest = reduced
            return make, tuple(each for each in arguments if not _is_uuid(each)), *rest
        return reduced


def _is_uuid(value: object) -> bool:
    return isinstance(value, str) and re.fullmatch("[0-9a-f]{32}", value) is not None


def _goes_by_value(function: object) -> bool:
    module = sys.modules.get(function.__module__)
    return module is None or function.__module__ == "__main__" or _is_users_module(module)


def _global_generator(library: str) -> object:
    return vars(random)["_inst"] if library == "random" else vars(np.random.mtrand)["_rand"]


def _cached(function: Callable[..., object], maxsize: int | None, typed: bool) -> object:
    return functools.lru_cache(maxsize, typed)(function)


_FORMS = "FILE.py:FUNCTION or MODULE:FUNCTION"
_METHOD = re.compile(r"(?P<place>[^\0]+?):(?P<function>[\w.]+)\s*(?P<keywords>\(.*)?", re.DOTALL)


@dataclass(frozen=True)
class Identity:
    """What is stored of a user's method: enough to recognise it, and nothing that could run it."""

    name: str
    """The function's name with any keywords, or the name that it was given."""
    origin: str
    """Its file or module as it was written, or `own` for a callable; empty if it is not known."""
    path: str
    """Its file's path from the store's folder, if it has a file. Release 1.2.0's is absolute."""
    fingerprint: str
    """A digest of its name, its keywords and its code."""

    def folder(self, home: Path) -> Path:
        """The folder of its file, given the store's. Without a file, it is the store's."""
        return Path(os.path.normpath(home / self.path)).parent if self.path else home


@dataclass(frozen=True)
class UserMethod:
    """A user's function, fit to be sent to a worker."""

    name: str
    """The function's name, or the one that it was given. Its seeds depend on this alone."""
    origin: str
    code: _Sources | _Pickled
    keywords: Keywords = field(default_factory=dict)
    is_named: bool = False
    """Whether the user chose its name."""
    home: Path = Path()
    """The folder of the store that is to hold its runs."""
    has_a_twin: bool = False
    """Whether it was given with equal code from another folder, which may hold other data."""

    @property
    def title(self) -> str:
        """What its rows are called."""
        if self.is_named or not self.keywords:
            return self.name
        return f"{self.name}({keywords_text(self.keywords)})"

    @property
    def text(self) -> str:
        """How `--method` takes it. A callable has only its title."""
        if isinstance(self.code, _Pickled):
            return self.title
        return f"{self.origin}:{self.code.function}({keywords_text(self.keywords)})"

    @functools.cached_property
    def identity(self) -> Identity:
        """How a store knows it."""
        path = self.code.path and relative_path(self.code.path, self.home)
        parts = [self.name, self.code.digest]
        parts += sorted(f"{key}={value!a}" for key, value in self.keywords.items())
        if self.has_a_twin:
            parts.append(ascii(path))
        return Identity(self.title, self.origin, path, _digest(" ".join(parts).encode()))

    def is_a_version_of(self, earlier: Identity) -> bool:
        """Whether it replaces an earlier method. Functions of one name in two files both stay."""
        same_file = earlier.path != "" and earlier.path in (self.identity.path, self.code.path)
        same_origin = same_file or earlier.origin in (self.origin, "")
        return self._is_called(earlier.name) and (self.is_named or same_origin)

    def was_stored_with_paths_as(self, earlier: Identity) -> bool:
        """Whether release 1.2.0, whose fingerprints covered paths, knew this code as `earlier`."""
        if self.keywords or bool(earlier.path) != bool(self.code.path):
            return False
        digest = self.code.digest_with_paths(earlier.path)
        return earlier.fingerprint == _digest(f"{self.name} {digest}".encode())

    def _is_called(self, title: str) -> bool:
        """The order of the keywords plays no part."""
        if self.keywords and not self.is_named and title.startswith(f"{self.name}("):
            with suppress(InputError):
                return read_keywords(title.removeprefix(self.name)) == self.keywords
        return title == self.title


GivenMethod = str | Function | UserMethod
GivenMethods = GivenMethod | Iterable[GivenMethod] | Mapping[str, GivenMethod] | None


def read_methods(given: GivenMethods, home: Path = Path()) -> list[UserMethod]:
    """Pack one method or several; a mapping gives them names. None of their code is run.

    `home` is the folder of the store that is to hold their runs.
    """
    if given is None:
        return []
    if isinstance(given, Mapping):
        named = ((one_line(as_name(name, "methods")), each) for name, each in given.items())
        methods = [replace(_method(each), name=name, is_named=True) for name, each in named]
    else:
        several = [given] if isinstance(given, str | UserMethod) or callable(given) else given
        methods = [_method(each) for each in as_list(several, "methods")]
    files = defaultdict(set)
    for each in methods:
        files[each.identity.fingerprint].add(each.code.path)
    return [
        replace(each, home=home.resolve(), has_a_twin=len(files[each.identity.fingerprint]) > 1)
        for each in methods
    ]


def _method(given: object) -> UserMethod:
    if isinstance(given, UserMethod):
        return given
    if isinstance(given, str):
        with in_file(f"method {given}"):
            return _named(given)
    if not callable(given):
        raise FieldError(f"expected a function, {_FORMS}, not {quoted(given)}", "methods")
    inner: object = given
    while isinstance(inner, functools.partial):
        inner = inner.func
    name = one_line(str(getattr(inner, "__name__", type(inner).__name__))).strip("<>")
    with in_file(f"method {name}"):
        return UserMethod(name, "own", _pickled(given))


def _named(text: str) -> UserMethod:
    match = _METHOD.fullmatch(text)
    if match is None or not _is_dotted(match["function"]):
        raise InputError(f"expected {_FORMS}, such as mine.py:climb or 'mine.py:climb(steps=3)'")
    place = match["place"]
    function = match["function"]
    keywords = read_keywords(match["keywords"] or "()")
    if place.lower().endswith(".py"):
        code = _file_sources(place, function)
    elif _is_dotted(place):
        code = _module_sources(place, function)
    else:
        raise InputError(f"{quoted(place)} is neither a .py file nor the name of a module")
    name = function.rpartition(".")[2]
    return UserMethod(name, one_line(place.encode(errors="replace").decode()), code, keywords)


def _is_dotted(name: str) -> bool:
    return all(part.isidentifier() for part in name.split("."))
