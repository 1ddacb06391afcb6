"""Measuring one point, once the servo has done its part."""

import math
from statistics import fmean

from drivers.clock import Clock
from drivers.roles.meters import HarmonicsMeter
from drivers.values import missing_reasons
from procedures.log import Log
from procedures.sampling import Sampler
from procedures.sweep.plan import Timing
from procedures.sweep.servo import Outcome, Servo, spread_pct
from procedures.sweep.tables import HARMONICS, RANGES

__all__ = ["PointMeter"]

_MIN_VALID = 0.8
# A long interval catches more of the unit's dither than the short window that judged it steady.
_SPREAD_ALLOWANCE = 3


class PointMeter:
    """Fixes the ranges, samples, takes harmonics, and checks that the output held throughout."""

    def __init__(
        self,
        sampler: Sampler,
        servo: Servo,
        analyzer: HarmonicsMeter | None,
        timing: Timing,
        clock: Clock,
        log: Log,
    ) -> None:
        self._sampler = sampler
        self._servo = servo
        self._analyzer = analyzer
        self._timing = timing
        self._clock = clock
        self._log = log

    def measure(self, point: int, load_pct: float, servoed: Outcome) -> Outcome:
        """Take the point's samples, and return its outcome."""
        if servoed.status in ("oscillating", "no_output"):
            # A few samples show what the unit did. They give no efficiency.
            self._sample(point, self._timing.steady_readings)
            return servoed
        for instrument, quantity, size in self._sampler.fix_ranges():
            row = {"point": point, "instrument": instrument, "quantity": quantity, "range": size}
            self._log.add(RANGES, row)
        outcome = self._hold(point, load_pct, servoed.p_out_w)
        for meter in self._sampler.meters:
            meter.check()
            meter.auto_range()
        return outcome

    def _hold(self, point: int, load_pct: float, settled_w: float) -> Outcome:
        powers = self._sample(point, self._timing.samples)
        valid = [power for power in powers if not math.isnan(power)]
        if len(valid) < _MIN_VALID * len(powers):
            return Outcome(
                "invalid", detail=f"only {len(valid)} of {len(powers)} samples had values"
            )
        seen = [settled_w, *valid]
        if self._analyzer:
            self._take_harmonics(point, self._analyzer)
            seen += self._look_again(point)
        if (spread := spread_pct(seen)) > _SPREAD_ALLOWANCE * self._timing.steady_pct:
            return Outcome(
                "oscillating", detail=f"the output moved by {spread:.0f} % while measured"
            )
        return self._servo.judge(load_pct, fmean(valid))

    def _sample(self, point: int, count: int) -> list[float]:
        """Return the output power of each sample, or NaN where either power is missing."""
        if any(meter.is_manual for meter in self._sampler.meters):
            count = self._timing.manual_samples
        start_s, powers = self._clock.now(), []
        for index in range(count):
            self._clock.sleep(start_s + index * self._timing.interval_s - self._clock.now())
            reading = self._sampler.take(point, "sample", self._sampler.meters)
            powers.append(math.nan if math.isnan(reading["p_dc_w"]) else reading["p_out_w"])
        return powers

    def _take_harmonics(self, point: int, analyzer: HarmonicsMeter) -> None:
        started = self._log.utc()
        for reading in analyzer.read_harmonics(self._timing.harmonic_samples):
            who = {"instrument": analyzer.name, "manual": analyzer.is_manual}
            row = {"time_utc_s": started, "point": point, **who, **vars(reading)}
            self._log.add(HARMONICS, row | {"missing": missing_reasons(row)})

    def _look_again(self, point: int) -> list[float]:
        """Read the output once more: harmonics of a unit that has dropped out mean nothing."""
        if any(meter.is_manual for meter in self._servo.meters):
            return []
        power_w = self._sampler.take(point, "verify", self._servo.meters)["p_out_w"]
        return [0.0 if math.isnan(power_w) else power_w]
