import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.helpers import ROOT, TINY, hearts, run_bash_blocks, write_wfdb


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_copy_trains_in_another_folder(tmp_path, way):
    source, elsewhere = tmp_path / "source", tmp_path / "elsewhere"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "outputs", "build", "*.egg-info", "__pycache__"))
    elsewhere.mkdir()
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / Path(sys.executable).parent.name / Path(sys.executable).name
    # The dependencies are borrowed: installing torch again would take gigabytes. The editable ecgdl is not,
    # since the .pth files of a borrowed folder are not read.
    packages = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))", cwd=elsewhere).strip()
    (Path(packages) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    if way == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", cwd=source)
        package = next((source / "dist").glob("*.whl"))
    else:
        for step in ["init"], ["add", "."], ["commit", "-m", "copy"]:
            run("git", "-c", "user.name=test", "-c", "user.email=test@example.org", *step, cwd=source)
        package = f"git+{source.as_uri()}"
    run(
        python,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
        package,
        cwd=elsewhere,
    )
    shutil.rmtree(source)

    assert run(python, "-c", "import ecgdl; print(ecgdl.__file__)", cwd=elsewhere).startswith(packages)
    if way == "git":
        run(python.with_name("ecgdl"), "train", *TINY, "hydra.run.dir=run", cwd=elsewhere)
        assert json.loads((elsewhere / "run/metrics.json").read_text())["test_subjects"] == 4
        return
    record = write_wfdb(elsewhere, "own", hearts([1], 1280)[0], 128, ["I"])
    run(python.with_name("ecgdl"), "compress", record, "--prdn=5", "-o", "own.ecgz", cwd=elsewhere)
    assert ",p_AFIB," in run(python.with_name("ecgdl"), "predict", "twelve_lead", "own.ecgz", cwd=elsewhere)
    assert "CC BY" in run(python.with_name("ecgdl"), "models", "twelve_lead", cwd=elsewhere)
    project = shutil.copytree(ROOT / "examples/own_project", elsewhere / "project")
    assert "next.npy,hyperacute," in run_bash_blocks(project / "README.md", project, python)
    metrics = json.loads((project / "run/metrics.json").read_text())
    assert (metrics["test_subjects"], metrics["kappa"] > 0.6) == (30, True)
    assert len((project / "run/weight_norms.txt").read_text().split()) == 10
    assert 'alt="samples"' in (project / "run/report.html").read_text(encoding="utf-8")
