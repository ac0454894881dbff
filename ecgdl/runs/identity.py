"""What decides a job's result. A sweep skips a finished job, and a run resumes, only while that is the same."""

from ecgdl.code_digest import digest, file_digest, package_digest
from ecgdl.files import fingerprint
from ecgdl.runs.config import Config
from ecgdl.runs.job import Job
from ecgdl.runs.provenance import provenance
from ecgdl.specs import LiveSpec, specs_in, target_of
from ecgdl.training.weights import local_file


def own_code(config: Config) -> str:
    """Of the user's classes and functions that the configuration names. The data's are in the examples' key."""
    used = {name: value for name, value in config.items() if name not in ("data", "paper_split")}
    targets = []
    for spec in specs_in(used):
        target = target_of(spec)
        if isinstance(spec, LiveSpec) and not hasattr(target, "__name__"):
            targets.append(type(target))
        elif not str(getattr(target, "__module__", "")).startswith(("ecgdl.", "torch.", "pytorch_lightning.")):
            targets.append(target)
    return digest(targets)


def of_job(job: Job, config: Config, code: str) -> str:
    weights = job.weights and local_file(job.weights)
    objects = [spec.thing for spec in (job.model, job.transform, job.loss) if isinstance(spec, LiveSpec)]
    return fingerprint(
        job.settings,
        config["report"],
        job.examples.folder.name,
        digest([segment.attributes for segment in job.segments] if job.by else None, objects),
        provenance()["versions"],
        package_digest(),
        code,
        file_digest(weights) if weights and weights.is_file() else None,
    )
