"""Measuring one point, once the servo has done its part."""

import math
from collections.abc import Sequence
from statistics import fmean

from drivers.clock import Clock
from drivers.roles.meters import HarmonicsMeter, Meter
from drivers.values import missing_reasons
from procedures.log import Log
from procedures.sampling import Sampler
from procedures.sweep.plan import Timing
from procedures.sweep.servo import Outcome, Servo, spread_pct
from procedures.sweep.tables import HARMONICS, RANGES

__all__ = ["PointMeter"]

_MIN_VALID = 0.8
_WAIT_POLL_S = 5.0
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
        self._wait(point, self._timing.dwell_s)
        self._fix_ranges(point)
        outcome = self._hold(point, load_pct, servoed.p_out_w)
        self._free_ranges()
        return outcome

    def measure_tare(self, point: int) -> None:
        """Sample a unit that is on the grid and has no DC, once it has gone to sleep."""
        # At least a few readings, so that the ranges have come down before they are held.
        self._wait(point, max(self._timing.tare_wait_s, 3 * _WAIT_POLL_S))
        self._fix_ranges(point)
        self._sample(point, self._timing.samples, self._sampler.output_meters)
        self._free_ranges()

    def _wait(self, point: int, seconds: float) -> None:
        """Let time pass, with the limits watched."""
        meters = [meter for meter in self._sampler.meters if not meter.is_manual]
        end_s = self._clock.now() + seconds
        for _ in range(math.ceil(seconds / _WAIT_POLL_S)):
            self._clock.sleep(min(_WAIT_POLL_S, end_s - self._clock.now()))
            if meters:
                self._sampler.take(point, "settle", meters)
            if self._clock.now() >= end_s:
                return

    def _fix_ranges(self, point: int) -> None:
        for instrument, quantity, size in self._sampler.fix_ranges():
            row = {"point": point, "instrument": instrument, "quantity": quantity, "range": size}
            self._log.add(RANGES, row)

    def _free_ranges(self) -> None:
        for meter in self._sampler.meters:
            meter.check()
            meter.auto_range()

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

    def _sample(self, point: int, count: int, only: Sequence[Meter] = ()) -> list[float]:
        """Return the output power of each sample, or NaN where either power is missing."""
        meters = only or self._sampler.meters
        if any(meter.is_manual for meter in meters):
            count = self._timing.manual_samples
        start_s, powers = self._clock.now(), []
        for index in range(count):
            self._clock.sleep(start_s + index * self._timing.interval_s - self._clock.now())
            reading = self._sampler.take(point, "sample", meters)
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
