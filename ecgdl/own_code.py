"""Imports the user's own modules from the working directory, and imports them again once they have been edited."""

import importlib
import site
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType

PACKAGE = Path(__file__).resolve().parent

_imported: dict[str, tuple[Path, bytes]] = {}  # by module: its file, and what that held at the time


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
    file = getattr(module, "__dict__", {}).get("__file__")
    return Path(file) if isinstance(file, str) and is_own_file(file) and Path(file).is_file() else None


def _forget_edited() -> None:
    """Python keeps a module for the life of a notebook. All go together, since they may import each other."""
    if all(file.is_file() and file.read_bytes() == source for file, source in _imported.values()):
        return
    for name, (file, _) in _imported.items():
        sys.modules.pop(name, None)
        # Python trusts compiled code whose source has the same size and was written in the same second.
        for compiled in file.parent.glob(f"__pycache__/{file.stem}.*.pyc"):
            compiled.unlink(missing_ok=True)
    _imported.clear()


def import_own(name: str) -> ModuleType:
    """Like `import_module`, but a file in the working directory comes first, as it does for a script."""
    top, here = name.partition(".")[0], Path.cwd()
    is_here = (here / f"{top}.py").is_file() or any((here / top).glob("*.py"))
    if top == "ecgdl" or not is_here:
        return importlib.import_module(name)
    if top in _imported and not _imported[top][0].is_relative_to(here):  # one of that name from another folder
        _imported[top] = _imported[top][0], b"\0"
    _forget_edited()
    if sys.path[:1] != [str(here)]:
        sys.path.insert(0, str(here))
    importlib.invalidate_caches()
    known = set(sys.modules)
    module = importlib.import_module(name)
    for loaded in {name, *(set(sys.modules) - known)} - set(_imported) - {"__main__"}:
        if file := own_file(sys.modules[loaded]):
            _imported[loaded] = file, file.read_bytes()
    return module
