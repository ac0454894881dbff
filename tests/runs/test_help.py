import re
import subprocess
import sys

import pytest
from hydra._internal.hydra import Hydra

from ecgdl.cli.main import main
from ecgdl.runs.help import GROUPS, INTERNAL, OTHER_NAME, RECIPE, WIDTH, options_in, purpose_of
from ecgdl.runs.provenance import CONF
from tests.helpers import composed

OPTIONS = options_in([CONF])


@pytest.fixture(autouse=True)
def _without_hydras_list(monkeypatch):
    """Hydra spends two seconds on its own list of the options, which the page does not use."""
    monkeypatch.setattr(Hydra, "format_config_groups", lambda *arguments: "")


def help_page(capsys, *arguments):
    with pytest.raises(SystemExit, match="0"):
        main(["train", *arguments, "--help"])
    return capsys.readouterr().out


def section(page, group):
    return next(part for part in page.split("\n\n") if part.startswith(f"{group}="))


def test_every_group_has_its_line():
    assert set(OPTIONS) == set(GROUPS)


@pytest.mark.parametrize("group", OPTIONS)
def test_every_option_opens_with_a_sentence_of_its_own(group):
    purposes = OPTIONS[group]
    assert [name for name, purpose in purposes.items() if not re.fullmatch(r"\S+( \S+)+[.?]", purpose)] == []
    assert [name for name, purpose in purposes.items() if len(purpose) > 100] == []
    assert len(set(purposes.values())) == len(purposes)


def test_help_gives_each_option_with_its_line(capsys):
    page = help_page(capsys)
    for group, purposes in OPTIONS.items():
        text = " ".join(section(page, group).split())
        for name, purpose in purposes.items():
            if not purpose.startswith((RECIPE, OTHER_NAME, INTERNAL)):
                assert f" {name} {purpose}" in text
    assert max(map(len, page.splitlines())) <= WIDTH


def test_recipes_and_older_names_have_no_line_of_their_own(capsys):
    page = help_page(capsys)
    assert not re.search(r"(?m)^ +(twelve_lead|state_spaces|early_stopping) ", page)
    assert re.search(r"to train the shipped models: .*twelve_lead", section(page, "experiment"))
    assert "state_spaces is model=ensemble model/member=state_space" in section(page, "model")
    assert "memory" not in section(page, "model")


def test_help_shows_what_the_command_has_chosen(capsys):
    page = help_page(capsys, "model=svm", "model.c=7", "data=folder")
    assert re.findall(r"\* (\w+)", section(page, "model")) == ["svm"]
    assert " model.c=7 " in page
    assert " data.path=???" in page


def test_help_survives_a_setting_that_cannot_be_resolved(capsys):
    assert " name=${absent} " in help_page(capsys, "name=${absent}")


def test_a_users_options_get_their_lines_too(tmp_path, capsys):
    (tmp_path / "model").mkdir()
    (tmp_path / "model/mine.yaml").write_text("# Costs $5 or ${more}.\n_target_: mine.Net\n")
    (tmp_path / "model/plain.yaml").write_text("_target_: mine.Net\n")
    (tmp_path / "site").mkdir()
    (tmp_path / "site/ward.yaml").write_text("# @package _global_\n\n# Our ward.\nseed: 3\n")
    page = help_page(capsys, "--config-dir", str(tmp_path))
    assert re.search(r"(?m)^ +mine +Costs \$5 or \$\{more\}\.$", section(page, "model"))
    assert re.search(r"(?m)^ +plain$", section(page, "model"))
    assert re.search(r"(?m)^ +ward +Our ward\.$", section(page, "site"))


def test_a_comment_on_a_later_key_is_no_purpose(tmp_path):
    (tmp_path / "mine.yaml").write_text("_target_: mine.Net\n# in samples\nwidth: 3\n")
    assert purpose_of(tmp_path / "mine.yaml") == ""


def test_help_imports_no_torch():
    script = (
        "import atexit, sys; atexit.register(lambda: print({'torch', 'pandas', 'scipy'} & set(sys.modules)))\n"
        "from ecgdl.cli.main import main; main(['train', '--help'])"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "small_cnn" in output
    assert output.endswith("set()\n")


@pytest.mark.parametrize(("name", "member"), [("state_spaces", "state_space"), ("beat_nets", "beat_net")])
def test_an_ensembles_older_name_is_what_help_says(name, member):
    assert composed(f"model={name}") == composed("model=ensemble", f"model/member={member}")


@pytest.mark.parametrize(("optimizer", "schedule"), [("adamw", "constant"), ("sgd", "cosine")])
def test_the_scheduler_group_chooses_the_plain_schedules_too(optimizer, schedule):
    chosen = composed(f"optimizer={optimizer}", f"scheduler={schedule}")
    assert chosen == composed(f"optimizer={optimizer}", f"optimizer.schedule={schedule}")
    assert chosen != composed(f"optimizer={optimizer}")
