"""What a saved model's description may name: ecgdl's own classes, and those that the user vouches for."""

from collections.abc import Sequence
from typing import Any

from ecgdl import models, transforms
from ecgdl.aliases import current_target
from ecgdl.errors import require
from ecgdl.specs import locate

_ABOVE_THIS_PACKAGE = ("ecgdl.analysis.features.RestingMeasurements",)  # so they are known by name


def _package_classes() -> dict[str, type]:
    """ecgdl's models and transforms, each under its package's name and its module's."""
    classes = {}
    for package in models, transforms:
        for item in (getattr(package, name) for name in package.__all__):
            if isinstance(item, type):
                classes[f"{package.__name__}.{item.__name__}"] = item
                classes[f"{item.__module__}.{item.__name__}"] = item
    return classes


class Trusted:
    """A resolver for descriptions from other people. It imports nothing but what the user vouches for.

    Args:
        vouched: Classes and functions, or their dotted names.
    """

    def __init__(self, vouched: Sequence[Any] = ()) -> None:
        items = [vouched] if isinstance(vouched, str | type) else vouched
        self.vouched = {item if isinstance(item, str) else f"{item.__module__}.{item.__name__}": item for item in items}
        self.shipped = _package_classes()

    def __call__(self, target: str) -> Any:
        target = str(target)
        if shipped := self.shipped.get(current_target(target)):
            return shipped
        if target in _ABOVE_THIS_PACKAGE:
            return locate(target)
        # A class keeps its name when it moves from a notebook to a file, or is exported by its package.
        name = target.rpartition(".")[2]
        same_name = [item for path, item in self.vouched.items() if path.rpartition(".")[2] == name]
        found = self.vouched.get(target)
        if found is None and len(same_name) == 1:
            found = same_name[0]
        require(
            found is not None,
            f"refusing to run {target!r}, which is none of ecgdl's transforms or models. If it is your own, add "
            f"--trust {target}, or in Python ecgdl.load(run, trust=[{name}])",
        )
        return locate(found) if isinstance(found, str) else found

    def allows_stored_type(self, name: str) -> bool:
        """Whether a stored estimator may hold an object of that class.

        Whoever vouches for an estimator vouches for the parts of scikit-learn that it is made of.
        """
        if name in self.vouched:
            self(name)  # imports it, also from the working directory
            return True
        return bool(self.vouched) and name.startswith("sklearn.")
