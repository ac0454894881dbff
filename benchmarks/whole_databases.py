"""The tables of results on the whole of PTB-XL and Challenge 2017."""

from benchmarks.pages import publish
from benchmarks.runs import Runs, cell, gain, mean_estimate, score, subjects, with_interval
from ecgdl.runs.api import Run

# The best single models of Strodthoff et al., "Deep Learning for ECG Analysis: Benchmarks and Insights from PTB-XL".
PUBLISHED = {
    "superclasses": "0.930",
    "statements": "0.925",
    "diagnostic": "0.937",
    "subclasses": "0.930",
    "form": "0.899",
    "rhythm": "0.957",
}
CHALLENGE = "experiment=cinc2017_combined"
_XRESNET = "experiment=ptbxl_xresnet"
_FEW_LABELS = {  # the settings from scratch, and those from the pretrained network
    0.01: (
        "trainer.max_epochs=1 data.epoch_size=4800 data.batch_size=32",
        "trainer.max_epochs=2 optimizer.lr=0.0001 optimizer.new_layer_factor=100",
    ),
    0.1: (
        "trainer.max_epochs=16 optimizer.weight_decay=0.2",
        "trainer.max_epochs=6 optimizer.lr=0.002 optimizer.new_layer_factor=3",
    ),
}


def ptbxl(runs: Runs) -> None:
    """Networks that are trained on PTB-XL's diagnoses, and on age."""
    rows = []
    for command, labels in [
        (_XRESNET, "superclasses"),
        (f"{_XRESNET} model=attention", "superclasses"),
        (f"{_XRESNET} data.labels=subclasses", "subclasses"),
    ]:
        run = runs.train(command)
        rows.append([f"`{command}`", subjects(run), score(run, "auroc"), PUBLISHED[labels]])
    publish("ptbxl", ["command", "test subjects", "macro AUROC", "published"], rows)

    run = runs.train(f"{_XRESNET} data.labels=age calibrate=false")
    row = [subjects(run), cell(run, "mae", scale=1), score(run, "r2"), f"{run.metrics['baseline_mae']:.1f}"]
    publish("age", ["test subjects", "MAE (years)", "R²", "MAE of a constant"], [row])


def ptbxl_scalograms(runs: Runs) -> None:
    """The same network on the scalograms of twelve leads, against the signal."""
    signal = runs.train(_XRESNET)
    command = f"{_XRESNET} transform=cwt_strip"
    run = runs.train(command)
    row = [f"`{command}`", subjects(run), score(run, "auroc"), gain([run], [signal], "auroc")]
    publish("ptbxl scalograms", ["command", "test subjects", "macro AUROC", "paired gain over the signal"], [row])


def _seed_cells(seeds: list[Run]) -> list[str]:
    """Each seed's AUROC, and their mean."""
    each = ", ".join(f"{run.metrics['auroc']:.3f}" for run in seeds)
    mean, low, high = mean_estimate(seeds, "auroc").summary()
    return [each, with_interval(mean, low, high)]


def pretraining(runs: Runs) -> None:
    """What pretraining gains with a hundredth and a tenth of the labels."""
    pretrained = runs.train("experiment=ptbxl_pretraining")
    rows = []
    for fraction, (scratch_settings, tuned_settings) in _FEW_LABELS.items():
        command = f"experiment=ptbxl_few_labels data.label_fraction={fraction}"
        scratch = [runs.train(f"{command} {scratch_settings} seed={seed}") for seed in range(3)]
        tuned = [runs.train(f"{command} {tuned_settings} seed={seed}", start=pretrained) for seed in range(3)]
        gained = gain(tuned, scratch, "auroc")
        rows.append([str(fraction), "scratch", f"`{scratch_settings}`", *_seed_cells(scratch), ""])
        rows.append([str(fraction), "pretraining", f"`{tuned_settings}`", *_seed_cells(tuned), gained])
    header = ["`data.label_fraction`", "starts from", "settings", "seeds 0 to 2", "their mean", "gain"]
    publish("pretraining", header, rows)


def challenge(runs: Runs) -> None:
    """Each kind of input on Challenge 2017."""
    raw = "experiment=cinc2017_raw"
    cwt = "experiment=cinc2017_scalogram"
    rows = []
    for given, command, other, baseline in [
        ("the signal", raw, "", ""),
        ("CWT", cwt, "the signal", raw),
        ("PDF-CWT", f"{cwt} transform.pdf=window", "CWT", cwt),
        ("features", "experiment=cinc2017", "", ""),
        ("CWT and features", CHALLENGE, "features", "experiment=cinc2017"),
    ]:
        run = runs.train(command)
        difference = f"{gain([run], [runs.train(baseline)], 'challenge_f1')} over {other}" if baseline else ""
        rows.append([given, f"`{command}`", score(run, "challenge_f1"), difference])
    publish("challenge", ["input", "command", "its F1", "paired gain"], rows)


TABLES = [ptbxl, ptbxl_scalograms, pretraining, challenge]
