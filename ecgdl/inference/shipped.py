"""The models that come with the package. Each is a folder: a saved model, `card.md` and `about.json`."""

import json
from dataclasses import dataclass
from pathlib import Path

SHIPPED = Path(__file__).parent.parent / "shipped"


@dataclass(frozen=True)
class ShippedModel:
    folder: Path
    summary: str
    has_met: dict[str, list[str]]  # for each database, the parts that trained or validated it

    @property
    def card(self) -> Path:
        return self.folder / "card.md"


def shipped_models() -> dict[str, ShippedModel]:
    return {
        path.parent.name: ShippedModel(path.parent, **json.loads(path.read_text(encoding="utf-8")))
        for path in sorted(SHIPPED.glob("*/about.json"))
    }


def shipped_model(run: str | Path) -> ShippedModel | None:
    """The one of that name, unless the working directory has something of the name."""
    return None if Path(run).exists() else shipped_models().get(str(run))


def model_folder(run: str | Path) -> Path:
    shipped = shipped_model(run)
    return shipped.folder if shipped else Path(run).expanduser()
