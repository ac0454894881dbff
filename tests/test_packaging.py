"""An installed copy works away from the checkout. Every command here starts a fresh interpreter."""

import json
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest

from tests.helpers import ROOT, TINY, hearts, run_bash_blocks, write_wfdb


@pytest.fixture(scope="module", autouse=True)
def _without_the_checkout():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        yield


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of_the_source(folder):
    generated = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")

    def ignored(parent, names):
        run_folders = {"outputs"} if Path(parent) == ROOT else set()
        return generated(parent, names) | run_folders

    return shutil.copytree(ROOT, folder / "source", ignore=ignored)


def install(package, folder):
    """Installs into a new environment in `folder`, removes the source there, and returns the `ecgdl` command."""
    venv.create(folder / "env")
    python = folder / "env" / Path(sys.executable).parent.name / Path(sys.executable).name
    # The dependencies are borrowed: installing torch again would take gigabytes. The editable ecgdl is not,
    # since the .pth files of a borrowed folder are not read.
    packages = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))", cwd=folder).strip()
    (Path(packages) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    flags = ["--no-deps", "--no-build-isolation", "--ignore-installed"]
    run(python, "-m", "pip", "install", *flags, package, cwd=folder)
    shutil.rmtree(folder / "source")
    assert run(python, "-c", "import ecgdl; print(ecgdl.__file__)", cwd=folder).startswith(packages)
    return python.with_name("ecgdl")


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    source = copy_of_the_source(folder)
    run(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    return install(next((source / "dist").glob("*.whl")), folder)


def test_every_package_is_listed_for_the_wheel():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    packages = {".".join(path.parent.relative_to(ROOT).parts) for path in (ROOT / "ecgdl").rglob("*.py")}
    assert packages - set(settings["tool"]["setuptools"]["packages"]) == set()


def test_a_copy_installed_from_git_trains_in_another_folder(tmp_path):
    source = copy_of_the_source(tmp_path)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    run(*git, "init", cwd=source)
    run(*git, "add", ".", cwd=source)
    run(*git, "commit", "-m", "copy", cwd=source)
    ecgdl = install(f"git+{source.as_uri()}", tmp_path)
    run(ecgdl, "train", *TINY, "hydra.run.dir=run", cwd=tmp_path)
    assert json.loads((tmp_path / "run/metrics.json").read_text())["test_subjects"] == 4


def test_the_wheel_has_the_codec_and_the_shipped_models(from_wheel, tmp_path):
    record = write_wfdb(tmp_path, "heart", hearts([1], 1280)[0], 128, ["I"])
    run(from_wheel, "compress", record, "--prdn=5", "-o", "heart.ecgz", cwd=tmp_path)
    assert ",p_AFIB," in run(from_wheel, "predict", "twelve_lead", "heart.ecgz", cwd=tmp_path)
    assert "CC BY" in run(from_wheel, "models", "twelve_lead", cwd=tmp_path)


def test_the_wheel_has_every_option(from_wheel):
    (installed,) = from_wheel.parents[1].rglob("ecgdl/conf")
    options = {path.relative_to(ROOT / "conf") for path in (ROOT / "conf").rglob("*.yaml")}
    assert {path.relative_to(installed) for path in installed.rglob("*.yaml")} == options


def test_the_wheel_runs_a_users_own_project(from_wheel, tmp_path):
    project = shutil.copytree(ROOT / "examples/own_project", tmp_path / "project")
    output = run_bash_blocks(project / "README.md", project, python=from_wheel.with_name("python"))
    assert "next.npy,hyperacute," in output
    metrics = json.loads((project / "run/metrics.json").read_text())
    assert metrics["test_subjects"] == 30
    assert metrics["kappa"] > 0.6
    assert len((project / "run/weight_norms.txt").read_text().split()) == 10
    assert 'alt="samples"' in (project / "run/report.html").read_text(encoding="utf-8")
