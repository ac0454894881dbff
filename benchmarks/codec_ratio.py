"""Compression ratio against distortion on the first lead of all 48 mitdb records, from files that are decoded again.

Rewrites its tables in docs/results.md, and docs/rate_distortion.png.
"""

import lzma
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pywt
import wfdb

import ecgdl
from benchmarks.common import mitdb
from benchmarks.pages import DOCS, publish
from ecgdl.data.databases.mitdb import RECORDS
from ecgdl.inference.wavelet_coders import paper_coder
from ecgdl.records.annotations import read_annotations
from ecgdl.records.physionet import PhysioNet
from ecgdl.report.fidelity import Pair, fidelity, rate_distortion

PRDNS = (5, 9, 20)
TUNED_ON = ("101", "106", "112", "116", "122", "203", "208", "220")  # the encoder's constants
Point = tuple[float, float, float, float]  # source bits, file bits, PRD, PRDN


def stored(record: ecgdl.Record) -> np.ndarray:
    assert record.digital
    return np.round(record.signal[0] * record.digital[0].gain + record.digital[0].baseline)


def point(record: ecgdl.Record, n_bytes: int, decoded: np.ndarray) -> Point:
    assert record.digital
    x = stored(record)
    error = 100 * np.linalg.norm(x - decoded)
    return len(x) * record.digital[0].bits, 8 * n_bytes, error / np.linalg.norm(x), error / np.linalg.norm(x - x.mean())


def ours(record: ecgdl.Record, folder: Path, **options: Any) -> Point:
    ecgdl.compress(record, folder / "x.ecgz", **options)
    return point(record, (folder / "x.ecgz").stat().st_size, stored(ecgdl.decompress(folder / "x.ecgz")))


def plain_dwt(record: ecgdl.Record, prdn: float) -> Point:
    """CDF 9/7 with a dead zone; the gaps between the values that are not 0, and those values, through lzma."""
    x = stored(record)
    values, layout = pywt.coeffs_to_array(pywt.wavedec(x - x.mean(), "bior4.4", "periodization", 8))
    low, high = 0.5, 2000.0
    for _ in range(14):
        step = (low * high) ** 0.5
        codes = np.sign(values) * np.floor(np.abs(values) / step + 0.35)
        bands = pywt.array_to_coeffs(codes * step, layout, "wavedec")
        decoded = np.round(pywt.waverec(bands, "bior4.4", "periodization")[: len(x)] + x.mean())
        if point(record, 1, decoded)[3] <= prdn:
            low, best = step, (codes, decoded)
        else:
            high = step
    where = np.flatnonzero(best[0])
    series = np.diff(where, prepend=0).astype("<u4"), (2 * np.abs(best[0]) - (best[0] < 0))[where].astype("<u4")
    return point(record, sum(len(lzma.compress(s.view(np.uint8).reshape(-1, 4).T.tobytes())) for s in series), best[1])


def flac(record: ecgdl.Record, folder: Path) -> Point:
    x = stored(record)
    wfdb.wrsamp(
        "f",
        360,
        ["mV"],
        ["ecg"],
        d_signal=x.astype(np.int16)[:, None],
        fmt=["516"],
        adc_gain=[200],
        baseline=[1024],
        write_dir=str(folder),
    )
    return point(record, (folder / "f.dat").stat().st_size, x)


def xz(record: ecgdl.Record) -> Point:
    x = stored(record)
    return point(record, min(len(lzma.compress(v.astype("<i2").tobytes())) for v in (x, np.diff(x, prepend=0))), x)


def first_lead(path: Path, duration_s: float | None = None) -> ecgdl.Record:
    r = ecgdl.read(path)
    return ecgdl.Record(
        r.signal[0, : duration_s and round(duration_s * r.fs)], r.fs, r.leads[:1], r.name, r.digital[:1]
    )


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
                pairs.append(
                    Pair(name, 360, record.signal[0], decoded, read_annotations(mitdb(name).with_suffix(".atr")))
                )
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
    networks, means = [], {}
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
    header, *clinical = fidelity(pairs, "")[1].tables[0]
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
