"""The models that come with the package. Each is a folder: a saved model, `card.md` and `about.json`."""

import json
from dataclasses import dataclass
from pathlib import Path

SHIPPED = Path(__file__).parent.parent / "shipped"


@dataclass(frozen=True)
class ShippedModel:
    """A model of the package.

    Args:
        folder: Where its files are.
        summary: What it tells, in a line.
    """

    folder: Path
    summary: str

    @property
    def card(self) -> Path:
        """The page on its training data, held-out metrics and known failures."""
        return self.folder / "card.md"

    def assistants(self) -> list[str]:
        """The names of the other shipped models that it runs."""
        description = json.loads((self.folder / "model.json").read_text(encoding="utf-8"))
        if description.get("usage", {}).get("quality"):
            return ["qrs", "quality"]
        return ["qrs"] if description["windowing"].get("detector") == "qrs" else []


def shipped_models() -> dict[str, ShippedModel]:
    """All of them, by name."""
    return {
        path.parent.name: ShippedModel(path.parent, **json.loads(path.read_text(encoding="utf-8")))
        for path in sorted(SHIPPED.glob("*/about.json"))
    }


def shipped_model(run: str | Path) -> ShippedModel | None:
    """The shipped model of that name, unless the working directory has something of the name."""
    return None if Path(run).exists() else shipped_models().get(str(run))


def model_folder(run: str | Path) -> Path:
    """The folder that a path or a shipped model's name stands for."""
    shipped = shipped_model(run)
    return shipped.folder if shipped else Path(run).expanduser()
