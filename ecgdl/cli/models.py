"""List the models that come with ecgdl, or print the card of one."""

import re

from ecgdl.cli.arguments import parser_for
from ecgdl.errors import require_choice
from ecgdl.inference.shipped import shipped_models


def main(argv: list[str]) -> None:
    parser = parser_for("models", __doc__)
    parser.add_argument("name", nargs="?", metavar="NAME", help="print its card: data, metrics and known failures")
    name = parser.parse_args(argv).name
    models = shipped_models()
    if name is not None:
        require_choice("model", name, models)
        print(re.sub(r"<!--.*?-->\n", "", models[name].card.read_text(encoding="utf-8")), end="")
        return
    for name, model in models.items():
        megabytes = (model.folder / "model.safetensors").stat().st_size / 1e6
        print(f"{name:{max(map(len, models))}}  {megabytes:.1f} MB  {model.summary}")
    print("\nA name stands wherever a run folder does. `ecgdl models NAME` prints the card; read it before use.")
