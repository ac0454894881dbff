"""The tables of results on the whole of PTB-XL and Challenge 2017."""

from benchmarks.pages import publish
from benchmarks.runs import Runs, cell, gain, mean_estimate, score, subjects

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
_FEW_LABELS = {  # the settings from nothing, and those from the pretrained network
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
    rows = []
    for more, labels in (
        ("", "superclasses"),
        (" model=attention", "superclasses"),
        (" data.labels=subclasses", "subclasses"),
    ):
        run = runs.train(_XRESNET + more)
        rows.append([f"`{_XRESNET}{more}`", subjects(run), score(run, "auroc"), PUBLISHED[labels]])
    publish("ptbxl", ["command", "test subjects", "macro AUROC", "published"], rows)
    run = runs.train(f"{_XRESNET} data.labels=age calibrate=false")
    row = [subjects(run), cell(run, "mae", 1), score(run, "r2"), f"{run.metrics['baseline_mae']:.1f}"]
    publish("age", ["test subjects", "MAE (years)", "R²", "MAE of a constant"], [row])


def pretraining(runs: Runs) -> None:
    pretrained, rows = runs.train("experiment=ptbxl_pretraining"), []
    for fraction, settings in _FEW_LABELS.items():
        command = f"experiment=ptbxl_few_labels data.label_fraction={fraction}"
        plain, tuned = (
            [runs.train(f"{command} {own} seed={seed}", start=start) for seed in range(3)]
            for own, start in zip(settings, (None, pretrained), strict=True)
        )
        for name, own, found in ("nothing", settings[0], plain), ("pretraining", settings[1], tuned):
            each = ", ".join(f"{run.metrics['auroc']:.3f}" for run in found)
            mean = "{:.3f} ({:.3f}–{:.3f})".format(*mean_estimate(found, "auroc").summary())
            rows.append(
                [str(fraction), name, f"`{own}`", each, mean, gain(tuned, plain, "auroc") if found is tuned else ""]
            )
    publish(
        "pretraining", ["`data.label_fraction`", "starts from", "settings", "seeds 0 to 2", "their mean", "gain"], rows
    )


def challenge(runs: Runs) -> None:
    raw, cwt = "experiment=cinc2017_raw", "experiment=cinc2017_scalogram"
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


TABLES = [ptbxl, pretraining, challenge]
