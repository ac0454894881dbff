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
from ecgdl.codec.format.wavelet_network import code_network
from ecgdl.codec.search.hum_fit import find_tones
from ecgdl.codec.search.mixing import find_mix
from ecgdl.codec.search.network_fit import WaveletCoder, fit_network
from ecgdl.codec.search.quantiser import FINEST_STEP, quantise, rough_step
from ecgdl.codec.search.sketch import Sketch
from ecgdl.codec.search.tap_fit import TapFit
from ecgdl.codec.search.template_fit import TemplateFit
from ecgdl.records.beats import r_peaks
from ecgdl.records.resample import bridge

_ONE = 1 << dwt.FRACTION
_WIDEST_LOSSY = 2**26  # beyond this range of samples the fixed-point DWT could overflow
_CLOSE_ENOUGH = 0.996  # of the budget
_FINEST_LOSSY_STEP = 1.5  # below it, the exact samples take no more bits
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
class _Trial:
    """A step of the residual, and the sum of squared errors that it gave."""

    step: float
    error: float


@dataclass(frozen=True)
class CodedLead:
    """A lead as it will be written, and as it will decode."""

    outline: Outline
    predictor: Sketch
    write_residual: Callable[[Stream], object]
    decoded: np.ndarray  # without its centre
    track: Track | None
    fs: float

    @cached_property
    def coefficients(self) -> np.ndarray:
        """The wavelet coefficients of the decoded lead."""
        return dwt.analyse_flat(self.decoded, dwt.levels_for(len(self.decoded)))

    @cached_property
    def without_beats(self) -> np.ndarray:
        """The wavelet coefficients of what its mean beats leave."""
        assert self.track
        rest = TemplateFit(self.track, self.decoded.astype(float), self.fs).rest()
        return dwt.analyse_flat(rest, dwt.levels_for(len(rest)))


class LeadEncoder:
    """Drafts the ways to code one lead.

    `budget` is the sum of squared errors that is allowed: 0 for none, None for the network's alone.
    """

    def __init__(
        self, samples: np.ndarray, budget: float | None, earlier: list[CodedLead], track: Track | None, fs: float
    ) -> None:
        filled = bridge(samples)
        low = round(filled.min())
        high = round(filled.max())
        centre = round(filled.mean())
        self.known = np.isfinite(samples)
        self.values = filled - centre
        self.n = len(samples)
        self.levels = dwt.levels_for(self.n)
        self.earlier = earlier[-MIXED_LEADS:]
        self.track = track
        self.fs = fs
        self.too_wide = high - low >= _WIDEST_LOSSY
        self.exact = budget == 0 or self.too_wide
        self.budget = self.n / 12 if self.exact else budget or np.inf  # exact is about as dear as an error of rounding
        # Without limits, a sample must be far from overflowing 16 bits.
        has_limits = self.n >= _LONG or max(-low, high) + self.budget**0.5 >= 2**15 - 1
        edges = np.flatnonzero(np.diff(self.known, prepend=True))
        limits = (low, high) if has_limits and not self.exact else None
        self.outline = Outline(PredictorKind.NONE, Residual.NONE, limits=limits, centre=centre, mix={}, gap_edges=edges)

    def _draft(self, outline: Outline, predictor: Sketch, prediction: np.ndarray) -> _Draft:
        left = self.values - prediction / _ONE
        if len(outline.gap_edges):
            left = bridge(np.where(self.known, left, np.nan))
        coefficients = dwt.analyse_flat(left, self.levels)
        step, residual_bits = rough_step(coefficients, self.budget)
        bits = residual_bits + predictor.bits + _BITS_A_WEIGHT * len(outline.mix)
        return _Draft(outline, predictor, prediction, left=coefficients, step=step, bits=bits)

    def _mixed(self, mix: dict[int, int]) -> _Draft:
        outline = replace(self.outline, mix=mix)
        return self._draft(outline, Sketch(), outline.base([lead.decoded for lead in self.earlier], self.n))

    def _with_hum(self, plain: _Draft) -> _Draft:
        """The draft with the lead's hum, or the same one if it has none."""
        left = self.values - plain.prediction / _ONE
        tones = find_tones(left, self.known, self.fs, residual_step=0 if self.exact else plain.step)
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
        """The draft with a codebook.

        Templates are coded as finely as the residual, whose step in turn depends on them: a few rounds settle it.
        """
        if self.exact:  # linear prediction takes much of what finer templates would
            fit.step = 12 * np.median(np.abs(np.diff(fit.lead, 2))) + 1
            fit.free_variance = 0.5
        else:
            step_after_means, _ = rough_step(dwt.analyse_flat(fit.rest(), self.levels), self.budget)
            fit.step = min(step_after_means, 4 * plain.step)
        outline = replace(plain.outline, predictor=PredictorKind.TEMPLATES)
        tolerance = 0.08 if self.n >= _LONG else 0.25
        last_log_step = 0.0
        last_excess = 0.0
        for attempt in range(5):
            sketch = Sketch(plain.predictor.bits, [*plain.predictor.writes])
            beats = code_templates(sketch, fit.track, self.n, fit)
            draft = self._draft(outline, sketch, plain.prediction + beats)
            excess = np.log(draft.step * _TEMPLATE_STEP / fit.step)
            if self.exact or abs(excess) < tolerance:
                break
            # Coarser templates call for a finer residual, so the whole way would overshoot.
            log_step = np.log(fit.step)
            slope = np.clip((last_excess - excess) / (log_step - last_log_step), 1, 8) if attempt else 1.6
            last_log_step = log_step
            last_excess = excess
            fit.step = fit.step * np.exp(min(excess / slope, 0.7))
        return replace(draft, hum=plain.hum)

    def best_draft(self) -> _Draft:
        """The smallest draft: alone or as a mix of earlier leads, with its hum, and with or without templates."""
        alone = self._mixed({})
        if self.too_wide:
            return alone
        others = self.earlier[::-1] if self.n >= 100 else []
        plain = alone
        mix = find_mix(alone.left, [lead.coefficients for lead in others], alone.step) if others else {}
        if mix:
            plain = min(alone, self._mixed(mix), key=lambda draft: draft.bits)
        plain = self._with_hum(plain)
        if not self.track or plain.bits < _WORTH_TEMPLATES:
            return plain
        fit = self._fit(plain)
        drafts = [plain, self._with_templates(plain, fit)]
        if others:  # templates take the beats, so the mix need only take what the leads share besides
            unmixed_fit = self._fit(alone) if plain.outline.mix else fit
            without_beats = dwt.analyse_flat(unmixed_fit.rest(), self.levels)
            mix = find_mix(without_beats, [lead.without_beats for lead in others], drafts[-1].step)
            if mix != plain.outline.mix:
                plain = self._with_hum(self._mixed(mix))
                drafts.append(self._with_templates(plain, self._fit(plain)))
        return min(drafts, key=lambda draft: draft.bits)

    def with_network(self, gain: float, coder: WaveletCoder) -> _Draft:
        """The draft that predicts the beats by wavelet neurons."""
        peaks = r_peaks(self.values / gain, self.fs)
        network = fit_network(self.values, self.fs, gain=gain, peaks=peaks, coder=coder)
        packed = network.packed()
        sketch = Sketch(writes=[lambda stream: code_network(stream.channel, self.n, packed, network)], packed=packed)
        return self._draft(replace(self.outline, predictor=PredictorKind.NETWORK), sketch, network.predict(self.n))

    def _coded(
        self, draft: _Draft, kind: Residual, write: Callable[[Stream], object], decoded: np.ndarray
    ) -> CodedLead:
        outline = replace(draft.outline, residual=kind)
        return CodedLead(outline, draft.predictor, write_residual=write, decoded=decoded, track=self.track, fs=self.fs)

    def _error(self, decoded: np.ndarray) -> float:
        errors = decoded - self.values
        if len(self.outline.gap_edges):
            errors *= self.known
        return float(errors @ errors)

    def _at_step(self, draft: _Draft, step: float) -> CodedLead:
        values = quantise(draft.left, step, self.n, self.levels)
        # Of all steps to multiply these values by, the one with the least squared error.
        best_step = stored_step(_ONE * (draft.left @ values + step) / (values @ values.astype(float) + 1))

        def write(stream: Stream) -> None:
            code_step(stream.channel, best_step)
            stream.series(Role.RESIDUAL, self.n, self.levels, self.track, values)

        residual = dwt.synthesise_flat(values * best_step, self.n, self.levels)
        return self._coded(draft, Residual.DWT, write, draft.outline.rounded(draft.prediction + residual))

    def _exactly(self, draft: _Draft) -> CodedLead:
        samples = np.round(self.values).astype(np.int64)

        def write(stream: Stream) -> None:
            fit = TapFit(samples, draft.prediction)
            code_exactly(stream.channel, draft.prediction, hum=draft.hum, track=self.track, fs=self.fs, fit=fit)

        return self._coded(draft, Residual.EXACT, write, samples)

    def within_budget(self, draft: _Draft) -> CodedLead:
        """Searches for the largest step whose decoded samples keep the budget; failing that, codes them exactly."""
        if self.exact:
            return self._exactly(draft)
        bare = draft.outline.rounded(draft.prediction)
        if self._error(bare) <= self.budget:
            return self._coded(draft, Residual.NONE, lambda stream: None, bare)
        best = None
        good = _Trial(step=0.0, error=0.0)  # the last that kept the budget
        bad = _Trial(step=np.inf, error=np.inf)  # the last that did not
        step = draft.step
        aim = self.budget * (1 + _CLOSE_ENOUGH) / 2
        for attempt in range(24):
            coded = self._at_step(draft, step)
            error = self._error(coded.decoded)
            if error <= self.budget:
                best = coded
                good = _Trial(step, error)
            else:
                bad = _Trial(step, error)
            is_settled = good.error >= _CLOSE_ENOUGH * self.budget or attempt > 4 or bad.step < 1.002 * good.step
            if (best and is_settled) or step < FINEST_STEP:
                break
            change = np.clip(aim / max(error, 1e-9), 0.3, 3)
            if not best:  # where little is kept, the error moves slowly
                step *= min(change, 0.98 ** (attempt**2))
            elif bad.step < np.inf:
                share = np.clip((aim - good.error) / (bad.error - good.error), 0.1, 0.9)
                step = good.step * (bad.step / good.step) ** share
            else:
                step *= change
            step = float(np.clip(step, FINEST_STEP / 2, 2**31))
        if best and good.step > _FINEST_LOSSY_STEP:
            return best
        return self._exactly(draft)
