"""Compression ratio against distortion on the first lead of all 48 mitdb records, from files that are decoded again.

Rewrites its tables in docs/results.md, and docs/rate_distortion.png.
"""

import lzma
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pywt
import wfdb

import ecgdl
from benchmarks.common import mitdb
from benchmarks.pages import DOCS, publish
from ecgdl.data.databases.mitdb import RECORDS
from ecgdl.evaluation.beat_fidelity import Pair, beat_errors, errors_by_group
from ecgdl.inference.wavelet_coders import paper_coder
from ecgdl.records.physionet import PhysioNet
from ecgdl.report.fidelity import fidelity_table, rate_distortion
from ecgdl.tasks.codec_page import annotations_in

PRDNS = (5, 9, 20)
TUNED_ON = ("101", "106", "112", "116", "122", "203", "208", "220")  # the encoder's constants


class Point(NamedTuple):
    """One record through one coder. The errors are in percent."""

    source_bits: float
    file_bits: float
    prd: float
    prdn: float


def stored(record: ecgdl.Record) -> np.ndarray:
    """The first lead in converter steps."""
    assert record.digital
    return np.round(record.signal[0] * record.digital[0].gain + record.digital[0].baseline)


def point(record: ecgdl.Record, n_bytes: int, decoded: np.ndarray) -> Point:
    assert record.digital
    x = stored(record)
    error = 100 * np.linalg.norm(x - decoded)
    return Point(
        source_bits=len(x) * record.digital[0].bits,
        file_bits=8 * n_bytes,
        prd=error / np.linalg.norm(x),
        prdn=error / np.linalg.norm(x - x.mean()),
    )


def ours(record: ecgdl.Record, folder: Path, **options: Any) -> Point:
    ecgdl.compress(record, folder / "x.ecgz", force=True, **options)
    return point(record, (folder / "x.ecgz").stat().st_size, stored(ecgdl.decompress(folder / "x.ecgz")))


def plain_dwt(record: ecgdl.Record, prdn: float) -> Point:
    """CDF 9/7 with a dead zone; the gaps between the values that are not 0, and those values, through lzma."""
    x = stored(record)
    values, layout = pywt.coeffs_to_array(pywt.wavedec(x - x.mean(), "bior4.4", "periodization", 8))
    low = 0.5
    high = 2000.0
    for _ in range(14):
        step = (low * high) ** 0.5
        codes = np.sign(values) * np.floor(np.abs(values) / step + 0.35)
        bands = pywt.array_to_coeffs(codes * step, layout, "wavedec")
        decoded = np.round(pywt.waverec(bands, "bior4.4", "periodization")[: len(x)] + x.mean())
        if point(record, 1, decoded).prdn <= prdn:
            low = step
            best_codes = codes
            best_decoded = decoded
        else:
            high = step
    where = np.flatnonzero(best_codes)
    gaps = np.diff(where, prepend=0)
    folded = (2 * np.abs(best_codes) - (best_codes < 0))[where]
    return point(record, lzma_size(gaps) + lzma_size(folded), best_decoded)


def lzma_size(numbers: np.ndarray) -> int:
    """The bytes of 32-bit numbers through lzma, with their lowest bytes first, then their second ones, and so on."""
    planes = numbers.astype("<u4").view(np.uint8).reshape(-1, 4).T
    return len(lzma.compress(planes.tobytes()))


def flac(record: ecgdl.Record, folder: Path) -> Point:
    x = stored(record)
    wfdb.wrsamp(
        "f",
        fs=360,
        units=["mV"],
        sig_name=["ecg"],
        d_signal=x.astype(np.int16)[:, None],
        fmt=["516"],
        adc_gain=[200],
        baseline=[1024],
        write_dir=str(folder),
    )
    return point(record, (folder / "f.dat").stat().st_size, x)


def xz(record: ecgdl.Record) -> Point:
    x = stored(record)
    sizes = [len(lzma.compress(values.astype("<i2").tobytes())) for values in (x, np.diff(x, prepend=0))]
    return point(record, min(sizes), x)


def first_lead(path: Path, duration_s: float | None = None) -> ecgdl.Record:
    record = ecgdl.read(path)
    n_samples = duration_s and round(duration_s * record.fs)
    signal = record.signal[0, :n_samples]
    return ecgdl.Record(signal, record.fs, leads=record.leads[:1], name=record.name, digital=record.digital[:1])


def measure(folder: Path) -> tuple[dict[str, list[Point]], list[Pair]]:
    results: dict[str, list[Point]] = {}
    pairs = []
    networks = {
        "paper, 88 bits": paper_coder(),
        "tuned, 88 bits": paper_coder(4, optimizer="lm", steps=10, restarts=1, wide=True),
        "tuned, 176 bits": paper_coder(8, optimizer="lm", steps=10, restarts=1, wide=True),
    }
    for name in RECORDS:
        record = first_lead(mitdb(name))
        points = {"ecgdl, PRD 0.53": ours(record, folder, prd=0.53)}
        for prdn in PRDNS:
            points[f"ecgdl, PRDN {prdn}"] = ours(record, folder, prdn=prdn)
            if prdn == 5:
                decoded = ecgdl.decompress(folder / "x.ecgz").signal[0]
                annotations = annotations_in(mitdb(name).with_suffix(".atr"))
                pairs.append(Pair(name, 360, record.signal[0], decoded, annotations=annotations))
            points[f"plain DWT, PRDN {prdn}"] = plain_dwt(record, prdn)
        points |= {
            "ecgdl, lossless": ours(record, folder, lossless=True),
            "FLAC": flac(record, folder),
            "xz": xz(record),
        }
        start = first_lead(mitdb(name), 120)
        points |= {f"network: {kind}": ours(start, folder, network=coder) for kind, coder in networks.items()}
        for method, found in points.items():
            results.setdefault(method, []).append(found)
    aha = first_lead(PhysioNet(None, "ahadb").record("0201")[0])
    results |= {f"ahadb 0201: {kind}": [ours(aha, folder, network=coder)] for kind, coder in networks.items()}
    results["ahadb 0201: ecgdl, PRDN 20"] = [ours(aha, folder, prdn=20)]
    results["ecgdl, PRD 0.53, not tuned on"] = [
        p for name, p in zip(RECORDS, results["ecgdl, PRD 0.53"], strict=True) if name not in TUNED_ON
    ]
    return results, pairs


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        results, pairs = measure(Path(scratch))
    codecs: list[list[Any]] = []
    networks = []
    means = {}
    for method, found in results.items():
        source, file, prd, prdn = np.array(found).T
        cr = source / file
        means[method] = prdn.mean(), cr.mean()
        if method.startswith(("network", "ahadb")):
            networks.append([method.replace("network", "mitdb, first 120 s"), cr.mean(), prdn.mean()])
        else:
            codecs.append(
                [method, cr.mean(), np.median(cr), source.sum() / file.sum(), cr.min(), prd.max(), prdn.max()]
            )
    publish("codec", ["coder, target", "mean CR", "median", "pooled", "lowest", "highest PRD", "highest PRDN"], codecs)
    publish("wavelet network", ["data: network", "mean CR", "mean PRDN"], networks)
    header, *clinical = fidelity_table(errors_by_group(beat_errors(pairs)))
    publish("codec fidelity", header, clinical)
    draw(means, codecs)


def draw(means: dict[str, tuple[float, float]], rows: list[list[Any]]) -> None:
    curves = {}
    for coder in "ecgdl", "plain DWT":
        curves[f"{coder}, mean"] = [means[f"{coder}, PRDN {p}"] for p in PRDNS]
        for column, name in (2, "median"), (3, "pooled"):
            curves[f"{coder}, {name}"] = [
                (p, row[column]) for p in PRDNS for row in rows if row[0] == f"{coder}, PRDN {p}"
            ]
    curves |= {method: [mean] for method, mean in means.items() if method.startswith("network")}
    figure = rate_distortion(curves, "mitdb, first lead, 48 records")
    for k, line in enumerate(figure.axes[0].lines[:6]):
        for drawn in line, figure.legends[0].get_lines()[k]:
            drawn.set(color=("#0072b2", "#d55e00")[k // 3], linestyle=("-", "--", ":")[k % 3])
    for k, line in enumerate(figure.axes[0].lines[6:]):
        for drawn in line, figure.legends[0].get_lines()[6 + k]:
            drawn.set(color="#555555", marker="Ds^"[k], markersize=6)
    figure.savefig(DOCS / "rate_distortion.png")


if __name__ == "__main__":
    main()
