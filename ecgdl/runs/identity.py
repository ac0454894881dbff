"""What decides a job's result. A sweep skips a finished job, and a run resumes, only while that is the same."""

import logging
from typing import Any

from ecgdl.code_digest import NoDigest, digest, file_digest, named_files_digest, package_digest
from ecgdl.files import fingerprint
from ecgdl.runs.config import Config
from ecgdl.runs.job import Job
from ecgdl.runs.provenance import provenance
from ecgdl.specs import LiveSpec, Spec, specs_in, target_of, without
from ecgdl.training.weights import local_file

log = logging.getLogger(__name__)

# A file that these groups name is read. Callbacks, loggers and the trainer tend to name what they write.
_READING_GROUPS = ("transform", "side", "split", "task", "loss", "optimizer", "scheduler")


def _specs_beside_data(config: Config) -> list[Spec]:
    """The descriptions of all groups but the data, whose code and objects are in the examples' key."""
    return list(specs_in({name: value for name, value in config.items() if name not in ("data", "paper_split")}))


def own_code(config: Config) -> str:
    """A digest of the user's classes and functions that the configuration names."""
    targets = []
    for spec in _specs_beside_data(config):
        target = target_of(spec)
        if isinstance(spec, LiveSpec) and not hasattr(target, "__name__"):
            targets.append(type(target))
        elif not str(getattr(target, "__module__", "")).startswith(("ecgdl.", "torch.", "pytorch_lightning.")):
            targets.append(target)
    return digest(targets)


def _weights_digest(weights: str | None) -> str | None:
    path = local_file(weights) if weights else None
    return file_digest(path) if path and path.is_file() else None


def of_job(job: Job, config: Config, code: str) -> str:
    """A name that only jobs with the same result share. `code` is what `own_code` gives."""
    attributes: Any = [segment.attributes for segment in job.segments] if job.reporting.by else None
    objects = digest(attributes, [spec.thing for spec in _specs_beside_data(config) if isinstance(spec, LiveSpec)])
    if unknown := [part.reason for part in (code, objects) if isinstance(part, NoDigest)]:
        log.warning("Your code holds %s, whose content cannot be checked, so this job is never skipped.", unknown[0])
    return fingerprint(
        job.reporting.settings,
        config["report"],
        job.examples.folder.name,
        objects,
        job.attribute_digest,
        sorted({(segment.origin.name, segment.origin.weight) for segment in job.segments if segment.origin}),
        provenance()["versions"],
        package_digest(),
        code,
        _weights_digest(job.learning.weights),
        named_files_digest([config[group] for group in _READING_GROUPS]),
        named_files_digest(without(config["model"], "weights")),
    )
