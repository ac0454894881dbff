"""The encoder's choices for one lead: the smallest description that stays within its error budget.

Drafts are compared by a guess at their size. Only the chosen one goes through the range coder.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ecgdl.codec.format import dwt
from ecgdl.codec.format.block import code_step, stored_step
from ecgdl.codec.format.hum import code_hum
from ecgdl.codec.format.lossless import code_exactly
from ecgdl.codec.format.neighbourhood import Role
from ecgdl.codec.format.outline import MIXED_LEADS, Outline, PredictorKind, Residual
from ecgdl.codec.format.series import Stream
from ecgdl.codec.format.templates import code_templates
from ecgdl.codec.format.track import Track
from ecgdl.codec.format.wavelet_network import WaveletCoder, code_network, fit_network
from ecgdl.codec.search.hum_fit import find_tones
from ecgdl.codec.search.mixing import find_mix
from ecgdl.codec.search.quantiser import FINEST_STEP, quantise, rough_step
from ecgdl.codec.search.sketch import Sketch
from ecgdl.codec.search.template_fit import TemplateFit
from ecgdl.records.beats import r_peaks
from ecgdl.records.resample import bridge

_ONE = 1 << dwt.FRACTION
_WIDEST_LOSSY = 2**26  # beyond this range of samples the fixed-point DWT could overflow
_CLOSE_ENOUGH = 0.996  # of the budget
_LONG = 20_000  # samples, from which a lead's limits are worth their bytes
_BITS_A_WEIGHT = 14
_TEMPLATE_STEP = 0.85  # against the residual's
_WORTH_TEMPLATES = 200  # bits


@dataclass(frozen=True)
class _Draft:
    """One way to predict a lead. `left` are the wavelet coefficients of what it leaves, and `step` suits them."""

    outline: Outline
    predictor: Sketch
    prediction: np.ndarray
    left: np.ndarray
    step: float
    bits: float
    hum: np.ndarray | int = 0  # its part of the prediction


@dataclass(frozen=True)
class CodedLead:
    outline: Outline
    predictor: Sketch
    write_residual: Callable[[Stream], object]
    decoded: np.ndarray  # without its centre
    track: Track | None
    fs: float

    @cached_property
    def coefficients(self) -> np.ndarray:
        return dwt.analyse_flat(self.decoded, dwt.levels_for(len(self.decoded)))

    @cached_property
    def without_beats(self) -> np.ndarray:
        """The same of what its mean beats leave."""
        assert self.track
        return dwt.analyse_flat(
            TemplateFit(self.track, self.decoded.astype(float), self.fs).rest(), dwt.levels_for(len(self.decoded))
        )


class LeadEncoder:
    """`budget` is the sum of squared errors that is allowed: 0 for none, None for the network's alone."""

    def __init__(
        self, samples: np.ndarray, budget: float | None, earlier: list[CodedLead], track: Track | None, fs: float
    ) -> None:
        self.known, filled = np.isfinite(samples), bridge(samples)
        low, high, centre = (round(value) for value in (filled.min(), filled.max(), filled.mean()))
        self.values, self.n, self.levels = filled - centre, len(samples), dwt.levels_for(len(samples))
        self.earlier, self.track, self.fs = earlier[-MIXED_LEADS:], track, fs
        self.too_wide = high - low >= _WIDEST_LOSSY
        self.exact = budget == 0 or self.too_wide
        self.budget = self.n / 12 if self.exact else budget or np.inf  # exact is about as dear as an error of rounding
        # Without limits, a sample must be far from overflowing 16 bits.
        has_limits = self.n >= _LONG or max(-low, high) + self.budget**0.5 >= 2**15 - 1
        edges = np.flatnonzero(np.diff(self.known, prepend=True))
        limits = (low, high) if has_limits and not self.exact else None
        self.outline = Outline(PredictorKind.NONE, Residual.NONE, limits, centre, {}, edges)

    def _draft(self, outline: Outline, predictor: Sketch, prediction: np.ndarray) -> _Draft:
        left = self.values - prediction / _ONE
        left = dwt.analyse_flat(
            bridge(np.where(self.known, left, np.nan)) if len(outline.gap_edges) else left, self.levels
        )
        step, bits = rough_step(left, self.budget)
        return _Draft(
            outline, predictor, prediction, left, step, bits + predictor.bits + _BITS_A_WEIGHT * len(outline.mix)
        )

    def _mixed(self, mix: dict[int, int]) -> _Draft:
        outline = replace(self.outline, mix=mix)
        return self._draft(outline, Sketch(), outline.base([lead.decoded for lead in self.earlier], self.n))

    def _with_hum(self, plain: _Draft) -> _Draft:
        """The same draft if the lead has none."""
        tones = find_tones(self.values - plain.prediction / _ONE, self.known, self.fs, 0 if self.exact else plain.step)
        if not tones:
            return plain
        sketch = Sketch()
        hum = code_hum(sketch, self.n, self.fs, tones)
        draft = self._draft(replace(plain.outline, has_hum=True), sketch, plain.prediction + hum)
        return replace(draft, hum=hum) if self.exact or draft.bits < plain.bits else plain

    def _fit(self, plain: _Draft) -> TemplateFit:
        assert self.track
        return TemplateFit(self.track, self.values - plain.prediction / _ONE, self.fs)

    def _with_templates(self, plain: _Draft, fit: TemplateFit) -> _Draft:
        """Templates are coded as finely as the residual, whose step in turn depends on them: a few rounds settle it."""
        if self.exact:  # linear prediction takes much of what finer templates would
            fit.step, fit.free_variance = 12 * np.median(np.abs(np.diff(fit.lead, 2))) + 1, 0.5
        else:
            fit.step = min(rough_step(dwt.analyse_flat(fit.rest(), self.levels), self.budget)[0], 4 * plain.step)
        outline, before = replace(plain.outline, predictor=PredictorKind.TEMPLATES), None
        for _ in range(5):
            sketch = Sketch(plain.predictor.bits, [*plain.predictor.writes])
            draft = self._draft(outline, sketch, plain.prediction + code_templates(sketch, fit.track, self.n, fit))
            excess = np.log(draft.step * _TEMPLATE_STEP / fit.step)
            if self.exact or abs(excess) < (0.08 if self.n >= _LONG else 0.25):
                break
            # Coarser templates call for a finer residual, so the whole way would overshoot.
            slope = np.clip((before[1] - excess) / (np.log(fit.step) - before[0]), 1, 8) if before else 1.6
            before, fit.step = (np.log(fit.step), excess), fit.step * np.exp(min(excess / slope, 0.7))
        return replace(draft, hum=plain.hum)

    def best_draft(self) -> _Draft:
        """Alone or as a mix of earlier leads, with its hum, and with or without templates."""
        alone = plain = self._mixed({})
        if self.too_wide:
            return alone
        others = self.earlier[::-1] if self.n >= 100 else []
        if others and (mix := find_mix(alone.left, [lead.coefficients for lead in others], alone.step)):
            plain = min(alone, self._mixed(mix), key=lambda draft: draft.bits)
        plain = self._with_hum(plain)
        if not self.track or plain.bits < _WORTH_TEMPLATES:
            return plain
        fit = self._fit(plain)
        drafts = [plain, self._with_templates(plain, fit)]
        if others:  # templates take the beats, so the mix need only take what the leads share besides
            own = dwt.analyse_flat((self._fit(alone) if plain.outline.mix else fit).rest(), self.levels)
            mix = find_mix(own, [lead.without_beats for lead in others], drafts[-1].step)
            if mix != plain.outline.mix:
                plain = self._with_hum(self._mixed(mix))
                drafts.append(self._with_templates(plain, self._fit(plain)))
        return min(drafts, key=lambda draft: draft.bits)

    def with_network(self, gain: float, coder: WaveletCoder) -> _Draft:
        network = fit_network(self.values, self.fs, gain, r_peaks(self.values / gain, self.fs), coder)
        packed = network.packed()
        sketch = Sketch(0, [lambda stream: code_network(stream.channel, self.n, packed, network)], packed)
        return self._draft(replace(self.outline, predictor=PredictorKind.NETWORK), sketch, network.predict(self.n))

    def _coded(
        self, draft: _Draft, kind: Residual, write: Callable[[Stream], object], decoded: np.ndarray
    ) -> CodedLead:
        return CodedLead(replace(draft.outline, residual=kind), draft.predictor, write, decoded, self.track, self.fs)

    def _error(self, decoded: np.ndarray) -> float:
        errors = decoded - self.values
        if len(self.outline.gap_edges):
            errors *= self.known
        return float(errors @ errors)

    def _at_step(self, draft: _Draft, step: float) -> CodedLead:
        values = quantise(draft.left, step, self.n, self.levels)
        whole = stored_step(_ONE * (draft.left @ values + step) / (values @ values.astype(float) + 1))  # least squares

        def write(stream: Stream) -> None:
            code_step(stream.channel, whole)
            stream.series(Role.RESIDUAL, self.n, self.levels, self.track, values)

        decoded = draft.outline.rounded(draft.prediction + dwt.synthesise_flat(values * whole, self.n, self.levels))
        return self._coded(draft, Residual.DWT, write, decoded)

    def _exactly(self, draft: _Draft) -> CodedLead:
        whole = np.round(self.values).astype(np.int64)
        return self._coded(
            draft,
            Residual.EXACT,
            lambda stream: code_exactly(stream.channel, draft.prediction, draft.hum, self.track, self.fs, whole),
            whole,
        )

    def within_budget(self, draft: _Draft) -> CodedLead:
        """Searches for the largest step whose decoded samples keep the budget; failing that, codes them exactly."""
        if self.exact:
            return self._exactly(draft)
        if self._error(bare := draft.outline.rounded(draft.prediction)) <= self.budget:
            return self._coded(draft, Residual.NONE, lambda stream: None, bare)
        best, good, bad, step = None, (0.0, 0.0), (np.inf, np.inf), draft.step  # each a step and its error
        aim = self.budget * (1 + _CLOSE_ENOUGH) / 2
        for attempt in range(24):
            coded = self._at_step(draft, step)
            if (error := self._error(coded.decoded)) <= self.budget:
                best, good = coded, (step, error)
            else:
                bad = step, error
            if (
                best and (good[1] >= _CLOSE_ENOUGH * self.budget or attempt > 4 or bad[0] < 1.002 * good[0])
            ) or step < FINEST_STEP:
                break
            change = np.clip(aim / max(error, 1e-9), 0.3, 3)
            step *= (
                change if best else min(change, 0.98 ** (attempt**2))
            )  # where little is kept, the error moves slowly
            if best and bad[0] < np.inf:
                step = good[0] * (bad[0] / good[0]) ** np.clip((aim - good[1]) / (bad[1] - good[1]), 0.1, 0.9)
            step = float(np.clip(step, FINEST_STEP / 2, 2**31))
        return best if best and good[0] > 1.5 else self._exactly(draft)
