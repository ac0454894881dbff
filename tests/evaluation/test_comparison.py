import numpy as np
import pandas as pd
import pytest

from ecgdl.cli.report import main
from ecgdl.errors import EcgdlError
from ecgdl.evaluation.metrics import score
from ecgdl.evaluation.predictions import PredictionTable
from ecgdl.files import write_json
from ecgdl.report.comparison import Result, compare
from tests.helpers import table

USERS_FILES = [
    ("comparison.csv", "patient,before,after\n1,2,3\n"),
    ("comparison.csv", "run,accuracy,status\nmine,0.9,reviewed\n"),
    ("comparison.html", "<html><title>My comparison</title></html>"),
]


@pytest.fixture
def runs(tmp_path):
    """A folder with the finished runs a and b, on the same subjects."""
    labels = np.arange(20) % 2
    places = pd.DataFrame({"subject": np.arange(20).astype(str), "record": "r", "start_s": 0, "fold": 0, "lead": "I"})
    for seed, name in enumerate("ab"):
        p = np.random.default_rng(seed).random(20)
        predictions = PredictionTable(places, ["no", "yes"], labels, np.c_[1 - p, p])
        predictions.write(tmp_path / name / "predictions.csv")
        write_json(tmp_path / name / "metrics.json", score(predictions))
        (tmp_path / name / "config.yaml").write_text(f"seed: {seed}\n")
    return tmp_path


@pytest.mark.parametrize(("name", "text"), USERS_FILES)
def test_a_users_file_is_kept_and_nothing_is_written(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(EcgdlError, match="--force"):
        compare([Result("a", {}, {"accuracy": 1.0})], tmp_path, command="")
    assert (tmp_path / name).read_text() == text
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_force_replaces_a_users_file(runs):
    (runs / "comparison.csv").write_text("mine\n")
    main([str(runs), "--force"])
    assert list(table(runs / "comparison.csv")["run"]) == ["a", "b"]


def test_an_earlier_comparison_is_replaced(runs):
    main([str(runs / "a"), "-o", str(runs)])
    main([str(runs)])
    assert list(table(runs / "comparison.csv")["run"]) == ["a", "b"]


def test_a_comparison_with_a_column_of_the_users_is_kept(runs):
    main([str(runs)])
    table(runs / "comparison.csv").assign(remark="good").to_csv(runs / "comparison.csv", index=False)
    with pytest.raises(EcgdlError, match=r"comparison\.csv"):
        main([str(runs)])


def test_auprc_is_compared_and_paired(runs, capsys):
    main([str(runs)])
    first, second = table(runs / "comparison.csv")["auprc"]
    header, _, row = capsys.readouterr().out.splitlines()[-4:-1]
    assert row[header.index("auprc") :].startswith(f"{100 * (second - first):+.1f} (")
