"""What a saved model's description may name: ecgdl's own classes, and those that the user vouches for."""

from collections.abc import Sequence
from typing import Any

from ecgdl import models, transforms
from ecgdl.aliases import current_target
from ecgdl.errors import require
from ecgdl.specs import locate


class Trusted:
    """A resolver for descriptions from other people. It imports nothing but what `own` names."""

    def __init__(self, own: Sequence[Any] = ()) -> None:
        own = [own] if isinstance(own, str | type) else own
        self.own = {item if isinstance(item, str) else f"{item.__module__}.{item.__name__}": item for item in own}
        self.shipped: dict[str, Any] = {}
        for package in models, transforms:
            for item in (getattr(package, name) for name in package.__all__):
                if isinstance(item, type):
                    self.shipped[f"{package.__name__}.{item.__name__}"] = item
                    self.shipped[f"{item.__module__}.{item.__name__}"] = item

    def __call__(self, target: str) -> Any:
        name = str(target).rpartition(".")[2]
        if shipped := self.shipped.get(current_target(str(target))):
            return shipped
        # A class keeps its name when it moves from a notebook to a file, or is exported by its package.
        same_name = [item for path, item in self.own.items() if path.rpartition(".")[2] == name]
        found = self.own.get(str(target), same_name[0] if len(same_name) == 1 else None)
        require(
            found is not None,
            f"refusing to run {target!r}, which is none of ecgdl's transforms or models. If it is your own, add "
            f"--trust {target}, or in Python ecgdl.load(run, trust=[{name}])",
        )
        return locate(found) if isinstance(found, str) else found

    def allows_stored_type(self, name: str) -> bool:
        """Whoever vouches for an estimator vouches for the parts of scikit-learn that it is made of."""
        if name in self.own:
            self(name)  # imports it, also from the working directory
            return True
        return bool(self.own) and name.startswith("sklearn.")
