"""The encoder's choices for one block: for each lead, the smallest description that stays within its error budget."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ecgdl.codec import dwt
from ecgdl.codec.beat_search import find_track
from ecgdl.codec.block import MIX_BITS, MIXED_LEADS, Outline, PredictorKind, Residual, code_outline, samples_checksum
from ecgdl.codec.channel import Encoder
from ecgdl.codec.container import join
from ecgdl.codec.lossless import code_exactly
from ecgdl.codec.residual import code_residual, levels_for
from ecgdl.codec.template_fit import TemplateFit
from ecgdl.codec.templates import code_templates
from ecgdl.codec.track import Track, code_track
from ecgdl.codec.wavelet_network import WaveletCoder, code_network, fit_network
from ecgdl.records.beats import r_peaks
from ecgdl.records.resample import bridge

_ONE = 1 << dwt.FRACTION
_WIDEST_LOSSY = 2**26  # beyond this range of samples the fixed-point DWT could overflow
_FINEST_STEP = 0.4
_CLOSE_ENOUGH = 0.997  # of the budget


@dataclass(frozen=True)
class _Draft:
    """One way to code a lead."""

    outline: Outline
    prediction: np.ndarray
    track: Track | None = None
    predictor: bytes = b""
    packed: bytes = b""
    shared_bytes: float = 0  # its share of the track
    residual: bytes = b""
    decoded: np.ndarray = field(default_factory=lambda: np.empty(0))
    step: float = 1.0
    error: float = 0.0

    @property
    def size(self) -> float:
        return len(self.predictor) + len(self.packed) + len(self.residual) + self.shared_bytes


class _Lead:
    """`budget` is the sum of squared errors that is allowed: 0 for none, None for the network's alone."""

    def __init__(self, samples: np.ndarray, budget: float | None, earlier: list[np.ndarray]) -> None:
        self.known, filled = np.isfinite(samples), bridge(samples)
        low, high, centre = (round(value) for value in (filled.min(), filled.max(), filled.mean()))
        self.values, self.n, self.budget = filled - centre, len(samples), budget
        self.too_wide = high - low >= _WIDEST_LOSSY
        self.exact = budget == 0 or self.too_wide
        edges = np.flatnonzero(np.diff(self.known, prepend=True))
        mix = [] if self.too_wide or budget is None else self._mix(earlier[::-1][:MIXED_LEADS])
        outline = Outline(PredictorKind.NONE, Residual.NONE, low, high, centre, mix, edges)
        self.plain = _Draft(outline, outline.base(earlier, self.n))

    def _mix(self, earlier: list[np.ndarray]) -> list[int]:
        """Limb leads are sums of each other. A weaker likeness is better left to the templates."""
        if not earlier or self.n < 100:
            return []
        others, own = np.diff(earlier).astype(float), np.diff(self.values)
        weights = np.linalg.lstsq(others @ others.T, others @ own, rcond=1e-4)[0].clip(-15, 15)
        left = self.values - weights @ np.array(earlier)
        helps = (
            np.diff(left).var() < 0.5 * own.var() and left.var() < (np.inf if self.exact else 0.3) * self.values.var()
        )
        return np.round(weights * (1 << MIX_BITS)).astype(int).tolist() if helps else []

    def _finished(self, draft: _Draft, kind: Residual, residual: bytes, decoded: np.ndarray) -> _Draft:
        error = float(((decoded - self.values)[self.known] ** 2).sum())
        return replace(
            draft, outline=replace(draft.outline, residual=kind), residual=residual, decoded=decoded, error=error
        )

    def exactly(self, draft: _Draft) -> _Draft:
        channel = Encoder()
        decoded = code_exactly(channel, draft.prediction, draft.track, np.round(self.values).astype(np.int64))
        return self._finished(draft, Residual.EXACT, channel.finish(), decoded)

    def _bands(self, draft: _Draft) -> list[np.ndarray]:
        return dwt.analyse(
            bridge(np.where(self.known, self.values * _ONE - draft.prediction, np.nan)), levels_for(self.n)
        )

    def at_step(self, draft: _Draft, step: float) -> _Draft:
        channel = Encoder()
        left = code_residual(channel, self.n, draft.track, self._bands(draft), round(step * _ONE))
        decoded = draft.outline.rounded(draft.prediction + left)
        return replace(self._finished(draft, Residual.DWT, channel.finish(), decoded), step=step)

    def roughly(self, draft: _Draft) -> _Draft:
        """Coded once, at the step that a plain dead-zone quantiser would need."""
        if self.exact:
            return self.exactly(draft)
        if self.budget is None:
            return self._finished(draft, Residual.NONE, b"", draft.outline.rounded(draft.prediction))
        sizes = np.abs(np.concatenate(self._bands(draft))).astype(np.float32) / _ONE
        low, high = _FINEST_STEP, 2 * float(sizes.max()) + 1
        for _ in range(12):
            step = (low * high) ** 0.5
            errors = sizes - step * np.floor(sizes / step + 0.33)
            low, high = (step, high) if errors @ errors < self.budget else (low, step)
        return self.at_step(draft, low)

    def with_templates(self, track: Track, fs: float, shared_bytes: float, step: float) -> Iterator[_Draft]:
        """Templates are coded as finely as the residual, whose step in turn depends on them: a few rounds settle it."""
        fit = TemplateFit(track, self.values - self.plain.prediction / _ONE, fs)
        fit.step = 6 * np.median(np.abs(np.diff(fit.lead, 2))) + 1 if self.exact else step
        outline = replace(self.plain.outline, predictor=PredictorKind.TEMPLATES)
        for _ in range(1 if self.exact else 4):
            channel = Encoder()
            prediction = self.plain.prediction + code_templates(channel, track, self.n, fit)
            draft = self.roughly(_Draft(outline, prediction, track, channel.finish(), shared_bytes=shared_bytes))
            yield draft
            if abs(np.log(draft.step / fit.step)) < 0.05:
                break
            fit.step = min(draft.step**0.7 * fit.step**0.3, 2 * fit.step)

    def with_network(self, fs: float, gain: float, coder: WaveletCoder) -> _Draft:
        network, channel = fit_network(self.values, fs, gain, r_peaks(self.values / gain, fs), coder), Encoder()
        prediction = code_network(channel, self.n, network.packed(), network).predict(self.n)
        outline = replace(self.plain.outline, predictor=PredictorKind.NETWORK, mix=[])
        return self.roughly(_Draft(outline, prediction, None, channel.finish(), network.packed()))

    def within_budget(self, draft: _Draft) -> _Draft:
        """Searches for the largest step whose decoded samples keep the budget; failing that, codes them exactly."""
        if self.exact or self.budget is None:
            return draft
        good: _Draft | None = None
        bad: _Draft | None = None
        aim = self.budget * (1 + _CLOSE_ENOUGH) / 2
        for attempt in range(24):
            good, bad = (draft, bad) if draft.error <= self.budget else (good, draft)
            if (good and (good.error >= _CLOSE_ENOUGH * self.budget or attempt > 6)) or draft.step < _FINEST_STEP:
                break
            step = draft.step * np.clip(aim / max(draft.error, 1e-9), 0.3, 3) ** (1.0 if good else 1 + attempt / 4)
            if good and bad:
                share = np.clip((aim - good.error) / (bad.error - good.error), 0.05, 0.95)
                step = good.step * (bad.step / good.step) ** share
            draft = self.at_step(draft, float(np.clip(step, _FINEST_STEP / 2, 2**31)))
        if good and good.step > 3:
            return good
        return min(filter(None, [good, self.exactly(draft)]), key=lambda option: option.size)


def encode_block(
    samples: np.ndarray,
    budgets: list[float | None],
    fs: float,
    gains: list[float],
    network: WaveletCoder | None,
    templates: bool,
    after_lead: Callable[[], None] = lambda: None,
) -> tuple[bytes, np.ndarray]:
    """`samples` is `[leads, n]` in converter steps, with NaN in gaps. Returns the payload and what it decodes to."""
    track, track_part = None, b""
    if templates and not network:
        tracks = (find_track(bridge(lead) / abs(gain), fs) for lead, gain in zip(samples[:3], gains, strict=False))
        if track := next(filter(None, tracks), None):
            channel = Encoder()
            code_track(channel, samples.shape[1], track)
            track_part = channel.finish()
    chosen: list[_Draft] = []
    parts: list[bytes] = []
    for values, budget, gain in zip(samples, budgets, gains, strict=True):
        lead = _Lead(values, budget, [draft.decoded for draft in chosen])
        drafts = [lead.with_network(fs, gain, network) if network and not lead.too_wide else lead.roughly(lead.plain)]
        if track and not lead.too_wide:
            drafts += lead.with_templates(track, fs, len(track_part) / len(samples), drafts[0].step)
        # A rough draft misses its budget a little, and size falls about as fast as error rises.
        best = lead.within_budget(min(drafts, key=lambda d: d.size * (max(d.error / budget, 0.8) if budget else 1)))
        channel = Encoder()
        code_outline(channel, lead.n, best.outline)
        parts += [channel.finish(), best.predictor, best.packed, best.residual]
        chosen.append(best)
        after_lead()
    used = track_part if any(draft.track for draft in chosen) else b""
    payload = join([samples_checksum([draft.decoded for draft in chosen]), used, *parts])
    return payload, np.stack([draft.outline.samples(draft.decoded) for draft in chosen])
