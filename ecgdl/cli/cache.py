"""Show the cache of prepared windows and features, and prune it. Downloaded databases are listed, and never removed."""

import time

from ecgdl.cli.arguments import parser_for
from ecgdl.errors import require
from ecgdl.files import cache_folder

_USUAL_DAYS = 30


def _size(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.1f} MB"


def _show() -> None:
    from ecgdl.data.cache import downloads, entries, size_of
    from ecgdl.report.page import as_text

    found = entries()
    rows = []
    for entry in found:
        used = time.strftime("%Y-%m-%d %H:%M", time.localtime(entry.last_used))
        rows.append([entry.folder.parent.name, entry.title, _size(entry.n_bytes), used])
    for folder in downloads():
        rows.append(["download", folder.name, _size(size_of(folder)), ""])
    total = _size(sum(entry.n_bytes for entry in found))
    print(f"{cache_folder()}: {len(found)} item(s) of windows and features, {total}")
    if rows:
        print(as_text([["kind", "of", "size", "last used"], *rows]))


def main(argv: list[str]) -> None:
    parser = parser_for("cache", __doc__)
    parser.add_argument("action", nargs="?", choices=("show", "prune", "clear"), default="show", help="default: show")
    parser.add_argument(
        "--older-than", type=float, metavar="DAYS", help="prune what has not been used for this long (default: 30)"
    )
    parser.add_argument("--max-gb", type=float, metavar="GB", help="prune the least recently used, down to this size")
    args = parser.parse_args(argv)
    has_limit = args.older_than is not None or args.max_gb is not None
    require(args.action == "prune" or not has_limit, "--older-than and --max-gb go with: ecgdl cache prune")

    from ecgdl.data.cache import clear, prune

    if args.action != "show":
        days = args.older_than if has_limit else _USUAL_DAYS
        removed = clear() if args.action == "clear" else prune(days, args.max_gb)
        print(f"Removed {len(removed)} item(s), {_size(sum(entry.n_bytes for entry in removed))}.")
    _show()
