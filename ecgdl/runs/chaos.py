"""The analysis of `experiment=chaos_arrhythmia`."""

import numpy as np

from ecgdl.inference.predictor import Predictor
from ecgdl.report import chaos_tables
from ecgdl.report.page import Section
from ecgdl.runs.job import Job
from ecgdl.transforms import Chaos


def analyse(job: Job, features: np.ndarray, classifier: Predictor) -> tuple[dict[str, float], list[Section]]:
    """Adds the five tables of Owis et al. to a run's report."""
    chaos = classifier.transform
    if not isinstance(chaos, Chaos):
        return {}, []
    metrics, sections = chaos_tables.tables(job.examples, job.folds, features, chaos.names, job.seed)
    if job.figures:
        sections.append(chaos_tables.embedding_section(job.examples, job.folds[0].train, chaos))
    return metrics, sections
