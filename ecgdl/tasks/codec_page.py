"""The page of `ecgdl compress --report`: what one .ecgz file has lost of its recording."""

import hashlib
from pathlib import Path

from ecgdl.codec.decompress import decompress
from ecgdl.codec.placing import check_then_move
from ecgdl.errors import require
from ecgdl.evaluation.beat_fidelity import Pair, beat_errors, errors_by_group, fidelity_metrics
from ecgdl.files import require_replaceable, scratch_beside
from ecgdl.records.annotations import Annotations, read_annotations
from ecgdl.records.record import RecordStream
from ecgdl.report.fidelity import fidelity_section
from ecgdl.report.page import Section, Table, write_report

_REPORT_S = 3600
_SEALED_S = 60  # of the signal: enough to tell recordings apart
_SEAL_START = b"<!-- seal "


def annotations_in(path: Path) -> Annotations | None:
    """The annotations of that file, if it exists. Escape beats count as normal, as they are not premature."""
    if not path.is_file():
        return None
    return read_annotations(path).by_convention("de_chazal")


def fidelity(pairs: list[Pair], title: str, key: str = "") -> tuple[dict[str, float], Section]:
    """Scores decoded leads and draws them. The names of the metrics and the plots start with `key`."""
    beats = beat_errors(pairs)
    section = fidelity_section(pairs, beats, errors_by_group(beats), title=title, prefix=key)
    return fidelity_metrics(beats, key), section


def _seal(page: bytes, source: RecordStream) -> bytes:
    """The last line of a page, by which it is known again as being of this recording, and as not edited."""
    digest = hashlib.sha256(page)
    digest.update(source.read(0, min(source.n_samples, round(_SEALED_S * source.fs))).tobytes())
    return _SEAL_START + digest.hexdigest()[:24].encode() + b" -->\n"


def check_page(path: Path, source: RecordStream, compressed: Path, force: bool = False) -> None:
    """Refuses a name for the page under which anything but an earlier page on `source` would be lost."""
    is_html = path.suffix in (".html", ".htm") and not path.is_dir()
    require(is_html and path.resolve() != compressed.resolve(), "--report needs a name of its own that ends in .html")

    def is_page_on_source(existing: Path) -> bool:
        page, mark, rest = existing.read_bytes().rpartition(_SEAL_START)
        return mark + rest == _seal(page, source)

    require_replaceable(path, is_page_on_source, force)


def write_fidelity_report(
    path: Path,
    source: RecordStream,
    compressed: Path,
    annotation_file: Path,
    summary: str,
    table: Table,
    force: bool = False,
) -> None:
    """Writes a page on the first hour of each lead of an .ecgz file.

    Args:
        path: The HTML file to write.
        source: The recording.
        compressed: Its .ecgz file.
        annotation_file: Marks the ectopic beats, if it exists.
        summary: The text at the top.
        table: The table below that text.
        force: Replace a file that is no page on this recording.
    """
    decoded = decompress(compressed, _REPORT_S)
    original = source.read(0, decoded.signal.shape[1])
    annotations = annotations_in(annotation_file)
    sections = [Section("Result", summary, [table])]
    for lead, signal in zip(decoded.leads, decoded.signal, strict=True):
        pair = Pair(lead, decoded.fs, original[source.leads.index(lead)], signal, annotations=annotations)
        _, section = fidelity([pair], f"Lead {lead}, the first {decoded.duration_s:.0f} s")
        sections.append(section)
    with scratch_beside(path) as scratch:
        write_report(scratch, source.name, command="", notes=[], sections=sections)
        page = scratch.read_bytes()
        scratch.write_bytes(page + _seal(page, source))
        check_then_move(
            path,
            watched=lambda: [path],
            check=lambda: check_page(path, source, compressed, force),
            move=lambda: scratch.replace(path),
        )
