"""Every released option, key and flag still means what it did.

tests/stored has them as each version gave them. v2_options.json holds the default configuration, and for each option
the keys that it `sets` to other values and those that it `lacks`. v2_flags.json holds the commands' arguments.
"""

import argparse
import json
from importlib import import_module
from unittest import mock

import pytest

from ecgdl.files import flatten
from ecgdl.specs import locate
from tests.helpers import ROOT, composed


def stored(name):
    return json.loads((ROOT / "tests/stored" / name).read_text(encoding="utf-8"))


V1_OPTIONS = stored("v1_options.json")
V2 = stored("v2_options.json")
V2_FLAGS = stored("v2_flags.json")
# The recipes of the shipped models follow the models, which may be retrained.
RETRAINED = {f"experiment={name}": {"predict.join_leads": True} for name in ("af", "beats", "beats_ds2", "beats_svdb")}
RETRAINED["experiment=twelve_lead"] = {"task._target_": "ecgdl.recipes.typical_beats.LabelsAndTypicalBeats"}
RETRAINED["experiment=quality"] = {"data.group_twins": False}


def assert_kept(released, *overrides):
    config = composed(*overrides, with_hydra=True)
    config["hydra"]["mode"] = getattr(config["hydra"]["mode"], "name", None)
    now = flatten(config)
    for key, value in released.items():
        assert key in now, key
        if key.endswith("_target_") and value not in (None, "live"):
            assert locate(now[key]) is locate(value), key
        else:
            assert now[key] == value, key


def test_the_default_keeps_its_keys_and_values():
    assert_kept(V2["default"])


@pytest.mark.parametrize("option", V2["options"])
def test_an_option_keeps_its_keys_and_values(option):
    changes = V2["options"][option]
    inherited = {key: value for key, value in V2["default"].items() if key not in changes["lacks"].split()}
    assert_kept(inherited | changes["sets"] | RETRAINED.get(option, {}), option)


@pytest.mark.parametrize("option", V1_OPTIONS)
def test_an_option_of_version_1_keeps_its_keys_and_values(option):
    released = dict(V1_OPTIONS[option])
    if composed(*option.split())["trainer"]["objective"] == "auto":  # the task now names it
        released.pop("trainer.objective", None)
    assert_kept(released, *option.split())


def arguments_of(command):
    """How a command reads each flag, and each positional argument by its number."""
    with (
        mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help,
        pytest.raises(SystemExit),
    ):
        import_module(f"ecgdl.cli.{command}").main(["--help"])
    parser = print_help.call_args.args[0]
    described = {}
    n_positional = 0
    for action in parser._actions:
        names = action.option_strings
        if not names:
            n_positional += 1
            names = [f"argument {n_positional}"]
        for name in names:
            described[name] = {
                "nargs": action.nargs,
                "required": action.required,
                "default": None if action.default is None else str(action.default),
                "choices": [str(choice) for choice in action.choices or []],
            }
    return described


@pytest.mark.parametrize("command", V2_FLAGS)
def test_a_command_keeps_its_flags(command):
    now = arguments_of(command)
    for name, released in V2_FLAGS[command].items():
        assert name in now, name
        assert now[name]["nargs"] == released["nargs"], name
        assert now[name]["default"] == released["default"], name
        if now[name]["choices"]:
            assert released["choices"], name
            assert set(released["choices"]) <= set(now[name]["choices"]), name
    for name in now:
        if now[name]["required"]:
            assert V2_FLAGS[command].get(name, {}).get("required"), f"{name} was not needed before"
