"""Show the cache of prepared windows and features, and prune it. Downloaded databases are listed, and never removed."""

import time

from ecgdl.cli.arguments import parser_for
from ecgdl.errors import require
from ecgdl.files import cache_folder

_DAY_S = 86400


def _size(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.1f} MB"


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

    from ecgdl.data.cache import entries, size_of
    from ecgdl.report.page import as_text

    if args.action != "show":
        days = args.older_than if has_limit else 30
        most_bytes = args.max_gb and 1e9 * args.max_gb
        kept, removed = 0, []
        for entry in entries():
            is_old = days is not None and time.time() - entry.last_used >= days * _DAY_S
            is_too_much = most_bytes is not None and kept + entry.n_bytes > most_bytes
            if (args.action == "clear" or is_old or is_too_much) and entry.remove():
                removed.append(entry.n_bytes)
            else:
                kept += entry.n_bytes
        print(f"Removed {len(removed)} item(s), {_size(sum(removed))}.")

    found, table = entries(), [["kind", "of", "size", "last used"]]
    for entry in found:
        used = time.strftime("%Y-%m-%d %H:%M", time.localtime(entry.last_used))
        table.append([entry.folder.parent.name, entry.title, _size(entry.n_bytes), used])
    for folder in sorted(path for path in (cache_folder() / "physionet").glob("*") if path.is_dir()):
        table.append(["download", folder.name, _size(size_of(folder)), ""])
    print(f"{cache_folder()}: {len(found)} item(s) of windows and features, {_size(sum(e.n_bytes for e in found))}")
    if len(table) > 1:
        print(as_text(table))
