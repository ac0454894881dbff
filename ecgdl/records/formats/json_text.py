"""Parses JSON, and finds the rows of a table in it, in the shapes that programs and pandas write."""

import json
from pathlib import Path
from typing import Any

from ecgdl.errors import EcgdlError, require
from ecgdl.records.formats.sheets import MAX_BYTES
from ecgdl.records.formats.text import clock, open_text

JSON = (".json", ".jsonl", ".ndjson")
_DEEPEST = 8


def load_json(path: Path) -> Any:
    """A file's value. One with a value on each line gives the list of them."""
    require(path.stat().st_size <= MAX_BYTES, f"over the size limit of {MAX_BYTES >> 20} MB for JSON: save it as CSV")
    with open_text(path) as file:
        text = file.read().strip()
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return json.loads("[" + ",\n".join(line for line in text.split("\n") if line.strip()) + "]")
    except json.JSONDecodeError as error:
        ends_early = text.startswith(("[", "{")) and (error.pos >= len(error.doc) or not text.endswith(("]", "}")))
        require(not ends_early, "truncated: its JSON ends before its brackets are closed; copy it again")
        raise EcgdlError(f"it is no valid JSON ({error.msg}, line {error.lineno}): correct it") from error
    except RecursionError as error:
        raise EcgdlError("its JSON is nested too deeply") from error


def is_indexed(node: Any) -> bool:
    """Whether it is an object whose keys are numbers or times, as pandas writes an index."""
    if not isinstance(node, dict) or not node:
        return False
    return all(key.replace(".", "", 1).isdecimal() or clock(key) is not None for key in node)


def table_rows(node: Any, depth: int = 0) -> list[list[Any]]:
    """The titles and then the rows of the first table in a value; empty if there is none."""
    if is_indexed(node):
        node = list(node.values())
    if isinstance(node, list) and node:
        if all(isinstance(row, dict) for row in node):
            titles = list(dict.fromkeys(key for row in node for key in row))
            return [titles, *([row.get(title) for title in titles] for row in node)]
        return [row if isinstance(row, list) else [row] for row in node]
    if not isinstance(node, dict) or depth > _DEEPEST:
        return []
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        return [node["columns"], *node["data"]]
    if "schema" in node and "data" in node:
        return table_rows(node["data"])
    columns = {key: list(value.values()) if is_indexed(value) else value for key, value in node.items()}
    lists = {key: value for key, value in columns.items() if isinstance(value, list) and value}
    of_objects = [value for value in lists.values() if isinstance(value[0], dict)]
    if of_objects:
        return table_rows(max(of_objects, key=len))
    if lists:
        length = max(map(len, lists.values()))
        full = {key: value for key, value in lists.items() if len(value) == length}
        return [list(full), *map(list, zip(*full.values(), strict=True))]
    return next((rows for value in node.values() if (rows := table_rows(value, depth + 1))), [])
