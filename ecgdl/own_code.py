"""Imports the user's own modules from the working directory, and imports them again once they have been edited."""

import ast
import importlib
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType

PACKAGE = Path(__file__).resolve().parent

_sources: dict[Path, bytes] = {}  # the files that have been or may be imported, and what they held at the time


@cache
def _installed_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [PACKAGE, *(Path(folder).resolve() for folder in folders)]


@cache
def is_own_file(file: str) -> bool:
    """Whether a source file is the user's: not Python's, an installed package's or ecgdl's."""
    path = Path(file).resolve()
    installed = "site-packages" in path.parts or any(path.is_relative_to(folder) for folder in _installed_folders())
    return path.suffix == ".py" and not installed


def own_file(module: ModuleType | None) -> Path | None:
    """The source file of a module of the user's; None for any other module."""
    file = getattr(module, "__dict__", {}).get("__file__")
    return Path(file) if isinstance(file, str) and is_own_file(file) and Path(file).is_file() else None


def imported_files(file: Path) -> Iterator[Path]:
    """The user's files that `file` imports anywhere, also inside a function that has not run yet."""
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except SyntaxError:  # edited since it was imported
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            roots = [file.parent, Path.cwd()]
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            roots = [file.absolute().parents[node.level - 1]] if node.level else [file.parent, Path.cwd()]
            module = node.module or ""
            names = [module, *(f"{module}.{alias.name}" for alias in node.names)]
        else:
            continue
        for base in (root.joinpath(*name.split(".")) for root in roots for name in names):
            candidates = Path(f"{base}.py"), base / "__init__.py"
            yield from (path for path in candidates if path.is_file() and not path.is_relative_to(PACKAGE))


def _watch(file: Path) -> None:
    """Remembers what a file holds, and the files that it imports."""
    if file not in _sources:
        _sources[file] = file.read_bytes()
        for other in imported_files(file):
            _watch(other.resolve())


def _is_edited() -> bool:
    return not all(file.is_file() and file.read_bytes() == source for file, source in _sources.items())


def _forget_all() -> None:
    """Makes Python import the watched modules anew. All go together, since they may import each other."""
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if name != "__main__" and isinstance(file, str) and is_own_file(file) and Path(file).resolve() in _sources:
            del sys.modules[name]
    for file in _sources:
        # Python trusts compiled code whose source has the same size and was written in the same second.
        for compiled in file.parent.glob(f"__pycache__/{file.stem}.*.pyc"):
            compiled.unlink(missing_ok=True)
    _sources.clear()


def import_own(name: str) -> ModuleType:
    """Imports a module. A file in the working directory comes first, as it does for a script."""
    top = name.partition(".")[0]
    here = Path.cwd()
    is_here = (here / f"{top}.py").is_file() or any((here / top).glob("*.py"))
    if top == "ecgdl" or not is_here:
        return importlib.import_module(name)
    loaded_from = own_file(sys.modules.get(top))
    is_from_elsewhere = loaded_from is not None and not loaded_from.resolve().is_relative_to(here.resolve())
    if is_from_elsewhere or _is_edited():
        _forget_all()
    if sys.path[:1] != [str(here)]:
        sys.path.insert(0, str(here))
    importlib.invalidate_caches()
    known = set(sys.modules)
    module = importlib.import_module(name)
    for loaded in {top, name, *(set(sys.modules) - known)} - {"__main__"}:
        if file := own_file(sys.modules.get(loaded)):
            _watch(file.resolve())
    return module
