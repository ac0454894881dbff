"""Makes a run of `experiment=monitor` the shipped `qrs` and `quality`: `python -m tools.ship_monitor RUN`."""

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
from tools.ship import ship

_VIEWS = {
    "qrs": {"classes": ["none", "beat"], "per_sample": True},
    "quality": {"classes": ["ECG", "VF", "noise"], "per_sample": False},
}


def _sources(root: str | None) -> trained_on.TrainedOn:
    """The people whose recordings the scenes are made of. The run itself knows only the scenes."""
    contents = {}
    for database in monitor.ANNOTATED:
        source = PhysioNet(root, database)
        for name in monitor.annotated_records(source):
            contents[f"{database}/{name}"] = content_ids(open_recording(source.record(name)[0]))
    annotated = trained_on.of_subjects("monitor scenes", contents, contents)
    return annotated + trained_on.TrainedOn(public_parts=["challenge-2017_train", "ptb-xl_train"])


def ship_monitor(run: Path, shipped: Path) -> None:
    """Both get the same weights, and differ in the network's `answer`."""
    known = _sources(yaml.safe_load((run / "config.yaml").read_text(encoding="utf-8"))["data_root"])
    for name, view in _VIEWS.items():
        ship(run, shipped / name)
        about = json.loads((run / "model.json").read_text(encoding="utf-8")) | view
        about["model"]["answer"] = "beats" if name == "qrs" else "quality"
        if name == "quality":
            about["windowing"] |= {"window_s": 10, "min_s": 4}
        write_json(shipped / name / "model.json", about)
        known.write(shipped / name)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    ship_monitor(parser.parse_args().run, SHIPPED)
