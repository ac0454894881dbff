"""Where the files of `--plot` and `--report` go."""

from ecgdl.cli.pictures import Destination


def test_a_numbered_name_does_not_replace_another_recordings_file(tmp_path):
    destination = Destination(str(tmp_path), several=True)
    paths = set()
    for name in "ecg_3", "ecg", "ecg":
        with destination.path_for(name) as path:
            paths.add(path)
    assert len(paths) == 3
