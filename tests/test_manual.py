"""The examples run, and the manual is of the code as it is."""

import re
import runpy

import nbclient
import nbformat
import yaml

from ecgdl.files import flatten
from ecgdl.runs.provenance import CONF
from tests.helpers import ROOT
from tools import api_reference


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    label, gain, size = notebook.cells[-1].outputs[-1].text.split()
    assert label == "tall"
    assert 2 < float(gain) < 3.4
    assert size == "(16,)"
    assert len(list((tmp_path / "outputs").glob("*/report.html"))) == 2


def test_heart_rate_is_learnt_on_unseen_subjects_in_under_ten_lines(physionet, tmp_path, monkeypatch):
    script = ROOT / "examples/heart_rate.py"
    assert len([line for line in script.read_text(encoding="utf-8").splitlines()[1:] if line]) < 10
    monkeypatch.setenv("ECGDL_DATA", str(physionet))
    monkeypatch.chdir(tmp_path)
    metrics = runpy.run_path(str(script))["run"].metrics
    assert metrics["mae"] < 0.5 * metrics["baseline_mae"]


def test_the_api_reference_is_current():
    assert api_reference.PAGE.read_text(encoding="utf-8") == api_reference.reference()


def has_row(name):
    return f"\n| `{name}` |" in (ROOT / "docs/configuration.md").read_text(encoding="utf-8")


def test_every_common_key_has_its_row():
    def read(name):
        return yaml.safe_load((CONF / f"{name}.yaml").read_text(encoding="utf-8"))

    config = {**read("config"), "trainer": read("trainer/default"), "optimizer": read("optimizer/adamw")}
    keys = [key for key in flatten(config) if not key.startswith(("hydra", "defaults", "paper_split"))]
    assert [key for key in keys if not has_row(key)] == []


def test_every_group_has_its_row():
    groups = {path.parent.relative_to(CONF).as_posix() for path in CONF.glob("*/**/*.yaml")}
    assert [group for group in groups if not has_row(group)] == []


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_links_lead_somewhere():
    pages = list(ROOT.glob("*.md"))
    for folder in "docs", "examples", "benchmarks", "ecgdl":
        pages += (ROOT / folder).rglob("*.md")
    n_links = 0
    for page in pages:
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
            n_links += 1
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {link}"
            if anchor:
                assert anchor in anchors_of(target), f"{page.name}: {link}"
    assert n_links > 30
