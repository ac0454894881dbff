"""The task of a command that names none."""

from ecgdl.data.database import Database
from ecgdl.specs import Spec


def task_named(name: str) -> Spec:
    return {"_target_": f"ecgdl.tasks.{name.capitalize()}"}


def default_task(model: object, database: Database) -> Spec:
    """The model's own, if it is made for one; else that of the labels."""
    if isinstance(own := getattr(model, "task", None), str) and hasattr(model, "takes"):
        return task_named(own)
    if database.per_sample:
        return task_named("segmentation")
    if database.numeric:
        return task_named("regression")
    return task_named("multilabel" if database.multilabel else "classification")
