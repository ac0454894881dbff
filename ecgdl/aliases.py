"""The old paths of released names. Programs and stored run folders keep using them; the package itself does not."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _moved(old: str, new: str, modules: str) -> dict[str, str]:
    return {f"ecgdl.{old}.{name}": f"ecgdl.{new}.{name}" for name in modules.split()}


def _names(old: str, new: str, names: str) -> dict[str, str]:
    return {f"ecgdl.{old}:{name}": f"ecgdl.{new}:{name}" for name in names.split()}


# Old path → present path: of a whole module, or of one name if it has a colon.
ALIASES = {
    **_moved("cli", "runs", "provenance sweep"),
    **_moved("codec", "codec.format", "block channel container context_network contexts dwt header hum lossless"),
    **_moved("codec", "codec.format", "neighbourhood noise outline series tap_sets templates track version1 version2"),
    **_moved("codec", "codec.format", "wavelet_network"),
    **_moved("codec", "codec.search", "beat_search encoder hum_fit lead_encoder mixing quantiser sketch template_fit"),
    **_moved("data.databases", "recipes", "codec_records holter_beats not_ecg readable resting_beats taught_waves"),
    **_moved("data.databases", "recipes", "voted_beats"),
    **_moved("data", "data.databases", "af arr_chf_nsr arrhythmia challenge2017 folder manifest mitdb nstdb"),
    **_moved("data", "data.databases", "ptbdb ptbxl synthetic varma"),
    **_moved("evaluation", "report", "comparison dynamics fidelity figures selection trace"),
    **_moved("models", "models.estimators", "discriminant lm_network neighbours spectral stepwise svm"),
    **_moved("records", "records.formats", "array_file columns edf_file text text_file timing wfdb_file"),
    **_moved("tasks", "inference", "export saved wavelet_coders"),
    **_moved("tasks", "training", "calibration optimizers weights"),
    **_moved("transforms", "transforms.features", "beat_features beat_shape chaos correlation_dimension ectopy"),
    **_moved("transforms", "transforms.features", "embedding factors filter_bank joined lyapunov modwt rhythm"),
    **_names("codec.format.wavelet_network", "codec.search.network_fit", "WaveletCoder fit_network"),
    **_names("report.fidelity", "tasks.codec_page", "fidelity write_fidelity_report"),
    "ecgdl.report.codec_trials": "ecgdl.tasks.codec_trials",
    "ecgdl.evaluation.report": "ecgdl.report.page",
    "ecgdl.models.estimator": "ecgdl.models.estimators.base",
    "ecgdl.tasks.chaos_tables": "ecgdl.runs.chaos",
    "ecgdl.tasks.insight": "ecgdl.report.explanations",
    "ecgdl.tasks.job": "ecgdl.runs.job",
    "ecgdl.tasks.specs": "ecgdl.specs",
    **_names("inference.prediction", "inference.outputs", "NumericPrediction Prediction"),
    **_names("inference.prediction", "inference.refusal", "UNUSABLE refusal seconds_of"),
    **_names("inference.segmentation", "inference.outputs.intervals", "Intervals runs_of_blocks"),
    **_names("inference.windowed", "inference.recording", "checked_beats"),
    "ecgdl.inference.windowed:NoBeatsError": "ecgdl.inference.recording:NoWindowError",
    **_names("tasks.prediction", "inference.outputs", "NumericPrediction Prediction"),
    **_names("tasks.prediction", "inference.refusal", "UNUSABLE"),
    "ecgdl.data.databases.rhythms:database": "ecgdl.recipes.rhythms:database",
    "ecgdl.data.examples:Roster": "ecgdl.data.examples:ExampleIndex",
    "ecgdl.evaluation.predictions:Predictions": "ecgdl.evaluation.predictions:PredictionTable",
    "ecgdl.records.record:Recording": "ecgdl.records.record:RecordStream",
    "ecgdl.tasks.classifier:Blueprint": "ecgdl.inference.blueprint:Blueprint",
    "ecgdl.tasks.classifier:Classifier": "ecgdl.inference.predictor:Predictor",
    "ecgdl.tasks.modules:ClassificationModule": "ecgdl.tasks.classification:ClassificationModule",
    "ecgdl.tasks.modules:CompressionModule": "ecgdl.tasks.compression:CompressionModule",
    "ecgdl.tasks.modules:NetworkModule": "ecgdl.training.module:NetworkModule",
    "ecgdl.tasks.training:Training": "ecgdl.training.settings:Training",
    "ecgdl.tasks.training:has_bf16": "ecgdl.training.settings:has_bf16",
}


def current_target(target: str) -> str:
    """A `_target_` under its present name."""
    module, _, name = target.rpartition(".")
    if moved := ALIASES.get(f"{module}:{name}"):
        return moved.replace(":", ".")
    return f"{ALIASES.get(module, module)}.{name}"


def old_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that had names which have changed."""

    def find(name: str) -> Any:
        if f"{module}:{name}" not in ALIASES:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        new_module, new_name = ALIASES[f"{module}:{name}"].split(":")
        return getattr(import_module(new_module), new_name)

    return find


class _OldModules:
    """Finds and loads the modules that no longer have a file. Python asks it last."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if any(old.partition(":")[0] == name for old in ALIASES):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in ALIASES:
            sys.modules[module.__name__] = import_module(ALIASES[module.__name__])
        else:
            vars(module)["__getattr__"] = old_names(module.__name__)


def install() -> None:
    sys.meta_path.append(_OldModules())
