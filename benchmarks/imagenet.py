"""What ImageNet's weights and the PDF step are worth to a ResNet-18 on scalograms of ARR, CHF and NSR."""

from benchmarks.pages import publish
from benchmarks.runs import Runs, cell, difference_cell, mean_estimate, subjects

_PROTOCOLS = {
    "the paper's protocol": "split=paper",
    "unseen subjects": "split=kfold split.folds=3 split.val_fraction=0",
}
_SMALL = "transform.size=96"
_MODELS = {
    "CWT, ImageNet": "transform=cwt",
    "CWT, random": "transform=cwt model.weights=null",
    "PDF-CWT, ImageNet": "transform=pdf_cwt",
    "PDF-CWT, random": "transform=pdf_cwt model.weights=null",
}
_PAIRS = (
    ("CWT, ImageNet", "CWT, random"),
    ("PDF-CWT, ImageNet", "PDF-CWT, random"),
    ("PDF-CWT, ImageNet", "CWT, ImageNet"),
    ("PDF-CWT, random", "CWT, random"),
)


def imagenet(runs: Runs) -> None:
    """The accuracy of each input and start under both protocols, and their paired differences."""
    trained = {}
    for name, model in _MODELS.items():
        trained[name] = [runs.train(f"experiment=cwt_resnet {model} {_SMALL} {split}") for split in _PROTOCOLS.values()]

    rows = [[name, *(cell(run, "accuracy") for run in pair)] for name, pair in trained.items()]
    full_size = runs.train("experiment=cwt_resnet transform=pdf_cwt split=paper")
    rows.append(["PDF-CWT, ImageNet, at the paper's 227 pixels", cell(full_size, "accuracy"), ""])
    for first, second in _PAIRS:
        row = [f"{first} − {second}"]
        for run, baseline in zip(trained[first], trained[second], strict=True):
            difference = mean_estimate([run], "accuracy").minus(mean_estimate([baseline], "accuracy"))
            row.append(difference_cell(difference, scale=100, digits=1))
        rows.append(row)

    tested = zip(_PROTOCOLS, trained["CWT, ImageNet"], strict=True)
    publish("imagenet", ["accuracy (%)", *(f"{protocol} ({subjects(run)})" for protocol, run in tested)], rows)
