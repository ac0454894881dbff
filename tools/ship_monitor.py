"""Ships a model that was trained on simulated scenes: `python -m tools.ship_monitor RUN NAME`.

NAME is `qrs` for a run of `experiment=monitor`, and `quality` for one of `experiment=quality`.
"""

import argparse
import json
from pathlib import Path

import yaml

from ecgdl.data.content import content_ids
from ecgdl.files import write_json
from ecgdl.inference.shipped import SHIPPED
from ecgdl.recipes import monitor
from ecgdl.records.physionet import PhysioNet
from ecgdl.records.reader import open_recording
from ecgdl.runs import trained_on
from tools.ship import compact, ship


def _sources(root: str | None) -> trained_on.TrainedOn:
    """The people whose recordings the scenes are made of. The run itself knows only the scenes."""
    contents = {}
    for database in monitor.ANNOTATED:
        source = PhysioNet(root, database)
        for name in monitor.annotated_records(source):
            contents[f"{database}/{name}"] = content_ids(open_recording(source.record(name)[0]))
    annotated = trained_on.of_subjects("monitor scenes", contents, contents)
    return annotated + trained_on.TrainedOn(public_parts=["challenge-2017_train", "ptb-xl_train"])


def ship_monitor(run: Path, target: Path) -> None:
    """Copies the model, and adds the sources of the scenes to whom it was trained on."""
    ship(run, target)
    known = _sources(yaml.safe_load((run / "config.yaml").read_text(encoding="utf-8"))["data_root"])
    about = json.loads((run / "model.json").read_text(encoding="utf-8"))
    if about["per_sample"]:  # `qrs` has two classes, and only the quality screen reads all four of its network
        about["classes"] = ["none", "beat"]
        about["model"]["answer"] = "beats"
        write_json(target / "model.json", about)
    else:
        known += compact(trained_on.of_model(run))
    known.write(target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("name", choices=["qrs", "quality"])
    arguments = parser.parse_args()
    ship_monitor(arguments.run, SHIPPED / arguments.name)
