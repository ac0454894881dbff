"""The page of `ecgdl analyze --report`."""

import base64
import re
from dataclasses import replace

import numpy as np
import pytest

import ecgdl
from ecgdl.analysis.findings import Finding
from ecgdl.analysis.fitness import Fitness
from ecgdl.errors import EcgdlError
from ecgdl.records.leads import TWELVE_LEADS
from ecgdl.report.analysis_page import write_analysis_report
from tests.helpers import drawn_ecg

FS = 250


@pytest.fixture(scope="module")
def resting():
    signal = np.outer([0.7, 1, 0.3, -0.85, 0.2, 0.65, -0.7, -0.9, 0.6, 1.2, 1.1, 0.9], strip(10))
    return ecgdl.analyze(ecgdl.Record(signal, FS, list(TWELVE_LEADS)))


@pytest.fixture(scope="module")
def resting_page(resting, tmp_path_factory):
    return page_of(resting, tmp_path_factory.mktemp("page"))


def strip(duration_s):
    return drawn_ecg(np.arange(0.5, duration_s, 0.8), FS, duration_s)


def page_of(analysis, folder):
    write_analysis_report(folder / "page.html", analysis)
    return (folder / "page.html").read_text(encoding="utf-8")


def drawings(page):
    """The vector drawings by name. Matplotlib writes each of their texts into a comment."""
    found = re.findall(r'<img alt="([^"]*)" src="data:image/svg\+xml;base64,([^"]*)"', page)
    return {name: base64.b64decode(code).decode() for name, code in found}


def test_the_page_asks_for_nothing_outside_itself(resting_page):
    assert set(re.findall(r'(?:src|href)="(\w+):', resting_page)) == {"data"}
    assert not re.search(r"url\(|@import|<script|<link", resting_page)


def test_the_page_says_that_it_is_research_software_for_adults(resting_page):
    notes = re.search(r'<ul class="notes">.*</ul>', resting_page)[0]
    assert "Research software" in notes
    assert "for adults" in notes


def test_the_paper_fits_across_letter_at_its_true_size(resting_page):
    width_mm = float(re.search(r'width="([\d.]+)pt"', drawings(resting_page)["ECG"])[1]) / 72 * 25.4
    assert "margin: 8mm 8mm 11mm; size: landscape" in resting_page
    assert 260 <= width_mm <= 279.4 - 2 * 8


def test_a_resting_page_has_the_intervals_and_a_median_beat_of_each_lead(resting, resting_page):
    assert f"<td>{resting.measurements.qt_ms:.0f} ms</td>" in resting_page
    median_beats = drawings(resting_page)["median beats"]
    assert all(f"<!-- {lead} -->" in median_beats for lead in TWELVE_LEADS)


def test_faults_and_findings_are_stated_and_a_bad_lead_is_marked_on_the_paper(resting, tmp_path):
    fitness = Fitness(False, "it is so", {"V3": "flat"}, arms_swapped=True)
    findings = [Finding("1AVB", "First-degree AV block", "PR 240 ms")]
    page = page_of(replace(resting, fitness=fitness, findings=findings, measurements=None), tmp_path)
    assert "Not fit to read: it is so." in page
    assert "The arm electrodes look swapped" in page
    assert "<td>First-degree AV block</td><td>1AVB</td><td>PR 240 ms</td>" in page
    assert "<!-- V3: flat -->" in drawings(page)["ECG"]


def test_all_of_a_longer_strip_is_drawn_and_its_names_stay_text(tmp_path):
    page = page_of(ecgdl.analyze(ecgdl.Record(strip(25), FS, ["<i>$x^$"], name="<b>$a_$")), tmp_path)
    assert list(drawings(page))[:3] == ["ECG", "from 10 s", "from 20 s"]
    assert "<h1>&lt;b&gt;$a_$</h1>" in page
    assert not re.search("<[bi]>", page)


def test_a_flat_line_gets_a_page_that_says_so(tmp_path):
    page = page_of(ecgdl.analyze(np.zeros(10 * FS), FS), tmp_path)
    assert "Not fit to read: no lead can be read." in page
    assert list(drawings(page)) == ["ECG"]


def test_a_long_page_has_a_strip_of_the_longest_pause_at_its_time_of_day(tmp_path):
    beats_s = np.r_[np.arange(0.5, 20, 0.8), np.arange(23, 50, 0.8), np.arange(54, 80, 0.8)]
    analysis = ecgdl.analyze(drawn_ecg(beats_s, FS, 80), FS)
    stream = replace(analysis.reading.stream, start_time_s=8 * 3600)
    page = page_of(replace(analysis, reading=replace(analysis.reading, stream=stream), measurements=None), tmp_path)
    assert "<!-- 08:00:52 -->" in drawings(page)["Pause, the longest of 2: 4.6 s, from 08:00:49"]


def test_a_foreign_file_is_replaced_only_by_force_and_an_own_page_always(tmp_path):
    analysis = ecgdl.analyze(None, beats_s=np.arange(0, 120, 0.8))
    path = tmp_path / "page.html"
    path.write_text("<p>mine</p>")
    with pytest.raises(EcgdlError, match="--force"):
        write_analysis_report(path, analysis)
    assert path.read_text() == "<p>mine</p>"
    write_analysis_report(path, analysis, force=True)
    write_analysis_report(path, replace(analysis, findings=[Finding("X", "A second reading", "")]))
    assert "A second reading" in path.read_text(encoding="utf-8")
