"""The task of a command that names none."""

from ecgdl.data.database import Database
from ecgdl.inference.outputs import Output
from ecgdl.specs import Spec, target_of


def task_named(name: str) -> Spec:
    return {"_target_": f"ecgdl.tasks.{name.capitalize()}"}


def default_task(model: object, database: Database) -> Spec:
    """The task that the model is made for, if any; else that of the labels."""
    name = getattr(model, "task", None)
    if isinstance(name, str) and hasattr(model, "takes"):
        return task_named(name)
    if database.per_sample:
        return task_named("segmentation")
    if database.numeric:
        return task_named("regression")
    return task_named("multilabel" if database.multilabel else "classification")


def task_for(output: Output) -> Spec | None:
    """The task of ecgdl's that scores this kind of output, if there is one."""
    for name in "segmentation", "regression", "multilabel" if output.blueprint.multilabel else "classification":
        if isinstance(output, target_of(task_named(name)).output):
            return task_named(name)
    return None
