"""What the ECG adds to the covariates."""

from collections.abc import Sequence

from ecgdl.report.page import Section, difference, title_of, with_interval

BASELINE = "covariate_baseline_"  # before a metric's name: that of the covariates alone
GAIN = "ecg_gain_"  # how much better the model's is


def baseline_section(covariates: Sequence[str], metrics: dict[str, float], shown: Sequence[str]) -> list[Section]:
    """A row for each of the `shown` metrics: of the covariates alone, of the model, and the paired gain."""
    rows = [["", "covariates alone", "with the ECG", "gain"]]
    for name in shown:
        if GAIN + name in metrics:
            gain = difference(name, *(metrics[GAIN + name + suffix] for suffix in ("", "_low", "_high")))
            rows.append([title_of(name), with_interval(metrics, BASELINE + name), with_interval(metrics, name), gain])
    text = (
        f"The baseline is a regression on {', '.join(covariates)} alone, fitted to the same training part. "
        "The gain has its paired 95% interval."
    )
    return [Section("What the ECG adds", text, [rows], printed=True)]
