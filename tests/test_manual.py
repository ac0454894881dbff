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
    assert (label, 2 < float(gain) < 3.4, size) == ("tall", True, "(16,)")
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


def test_every_common_key_and_every_group_has_its_row():
    page = (ROOT / "docs/configuration.md").read_text(encoding="utf-8")

    def read(name):
        return yaml.safe_load((CONF / f"{name}.yaml").read_text(encoding="utf-8"))

    config = {**read("config"), "trainer": read("trainer/default"), "optimizer": read("optimizer/adamw")}
    keys = [key for key in flatten(config) if not key.startswith(("hydra", "defaults", "paper_split"))]
    assert [
        key for key in [*keys, *(path.name for path in CONF.iterdir() if path.is_dir())] if f"\n| `{key}` |" not in page
    ] == []


def test_links_lead_somewhere():
    pages = [
        *ROOT.glob("*.md"),
        *(page for name in ("docs", "examples", "benchmarks", "ecgdl") for page in (ROOT / name).rglob("*.md")),
    ]
    links = [
        (page, link)
        for page in pages
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > 30
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), (page.name, link)
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings], (
                page.name,
                link,
            )
