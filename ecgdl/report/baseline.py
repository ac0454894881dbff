"""What the ECG adds to the covariates."""

from collections.abc import Sequence

from ecgdl.report.page import Section, difference, title_of, with_interval

BASELINE = "covariate_baseline_"  # before a metric's name: that of the covariates alone
GAIN = "ecg_gain_"  # how much better the model's is


def baseline_section(
    covariates: Sequence[str], by_site: dict[str, dict[str, float]], shown: Sequence[str]
) -> list[Section]:
    """A row for each site and metric: of the covariates alone, of the model, and the paired gain.

    Args:
        covariates: Their names.
        by_site: The metrics of each held-out site; or, under an empty name, those of the whole test part.
        shown: The metrics that get a row.
    """
    rows = [["", "covariates alone", "with the ECG", "gain"]]
    for name in shown:
        for site, metrics in by_site.items():
            if GAIN + name in metrics:
                title = f"{title_of(name)} in {site}" if site else title_of(name)
                gain = difference(name, *(metrics[GAIN + name + suffix] for suffix in ("", "_low", "_high")))
                rows.append([title, with_interval(metrics, BASELINE + name), with_interval(metrics, name), gain])
    text = (
        f"The baseline is a regression on {', '.join(covariates)} alone, fitted to the same training part. "
        "The gain has its paired 95% interval."
    )
    return [Section("What the ECG adds", text, [rows], printed=True)]
