"""A file per task: its targets, LightningModule, default loss, metrics, output and sections of the report."""

from typing import TYPE_CHECKING

from ecgdl.lazy import exports

if TYPE_CHECKING:
    from ecgdl.tasks.base import Task
    from ecgdl.tasks.classification import Classification, ClassificationModule
    from ecgdl.tasks.compression import Compression, CompressionModule
    from ecgdl.tasks.context_compression import ContextCompression
    from ecgdl.tasks.multilabel import Multilabel
    from ecgdl.tasks.pretraining import Pretraining, PretrainingModule
    from ecgdl.tasks.regression import Regression, RegressionModule
    from ecgdl.tasks.scored import Outputs, Scored
    from ecgdl.tasks.segmentation import Segmentation, SegmentationModule

__all__ = [
    "Classification",
    "ClassificationModule",
    "Compression",
    "CompressionModule",
    "ContextCompression",
    "Multilabel",
    "Outputs",
    "Pretraining",
    "PretrainingModule",
    "Regression",
    "RegressionModule",
    "Scored",
    "Segmentation",
    "SegmentationModule",
    "Task",
]

__getattr__ = exports(
    __name__,
    {
        "base": ["Task"],
        "scored": ["Outputs", "Scored"],
        "classification": ["Classification", "ClassificationModule"],
        "compression": ["Compression", "CompressionModule"],
        "context_compression": ["ContextCompression"],
        "multilabel": ["Multilabel"],
        "pretraining": ["Pretraining", "PretrainingModule"],
        "regression": ["Regression", "RegressionModule"],
        "segmentation": ["Segmentation", "SegmentationModule"],
    },
)
