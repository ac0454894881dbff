"""A damaged file is read or refused in one line; and where the format has a checksum, it is never read wrongly."""

import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import ecgdl
from ecgdl.errors import EcgdlError
from ecgdl.records.formats.json_file import recordings_in_tree
from ecgdl.records.formats.json_text import table_rows
from ecgdl.records.options import Options
from tests.records import carts, test_tables
from tests.records.signals import rows, written

LEADS = {name: carts.COUNTS[name][:100] for name in ("I", "II")}
ZOO = "---\nFs: 500\nChannels:\n  - type: electrography\n    name: a\n    unit: uV\n---\n"


def parquet(path):
    test_tables.FRAME[:120].to_parquet(path)
    return path


WRITERS = {
    "atc": lambda folder: carts.atc(folder / "a.atc", LEADS),
    "scp": lambda folder: carts.scp(folder / "a.scp", [(0, LEADS)], first=0),
    "dicom": lambda folder: carts.dicom(folder / "a.dcm", [carts.dicom_group(LEADS)], preamble=False),
    "aecg": lambda folder: written(folder, "a.xml", carts.aecg(carts.aecg_set(LEADS))),
    "muse": lambda folder: written(folder, "a.xml", carts.muse([(0, LEADS)])),
    "cardiosoft": lambda folder: written(folder, "a.xml", carts.cardiosoft(LEADS, LEADS["I"][:99])),
    "physiozoo": lambda folder: written(folder, "a.txt", ZOO + rows(LEADS["I"])),
    "json": lambda folder: written(folder, "a.json", json.dumps(test_tables.TREES["deep"])),
    "excel": lambda folder: test_tables.workbook(folder / "a.xlsx", a=test_tables.TABLE[:120]),
    "parquet": lambda folder: parquet(folder / "a.parquet"),
    "wav": lambda folder: test_tables.pcm(folder / "a.wav", 2),
}


def damaged_copies(content, count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        at = int(len(content) * rng.random() ** 2)  # mostly in the header
        size = int(rng.integers(1, 5))
        before = content[:at]
        after = content[at + size :]
        yield rng.choice(
            np.array([before, before + after, *(before + x * size + after for x in (b"\xff", b"9"))], object)
        )


def read_or_none(path):
    """The signal; None after a refusal, which must be one line."""
    try:
        return ecgdl.read(path, gain=1000).signal
    except EcgdlError as error:
        message = str(error)
    assert "\n" not in message
    return None


@pytest.mark.parametrize("format", WRITERS)
def test_a_damaged_file_is_read_or_refused(tmp_path, format):
    path = WRITERS[format](tmp_path)
    sound = ecgdl.read(path, gain=1000).signal
    for content in damaged_copies(path.read_bytes(), 40):
        path.write_bytes(content)
        signal = read_or_none(path)
        assert signal is None or signal.size <= 50 * sound.size
        if signal is not None and format in ("atc", "scp"):
            np.testing.assert_array_equal(signal[0], sound[0])


KEYS = st.sampled_from(
    ["fs", "unit", "leads", "I", "II", "data", "time", "name", "gain", "columns", "0", "1", "ppg", ""]
)
LEAVES = st.sampled_from(
    [None, True, 0, 250, -1.5, "mV", "I", "12:00:00", LEADS["I"].tolist(), [None] * 60, ["I", "II"]]
)
TREES = st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4))


@settings(max_examples=150, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(TREES)
def test_any_json_gives_recordings_or_a_message_of_our_own(tmp_path, tree):
    assert all(isinstance(row, list) for row in table_rows(tree))
    try:
        parts = recordings_in_tree(tmp_path / "a.json", tree, Options(fs=500, unit="uV"), format="JSON", facts={})
        records = [part.open().load() for part in parts]
    except EcgdlError:
        return
    assert all(record.signal.shape[1] >= 50 for record in records)
