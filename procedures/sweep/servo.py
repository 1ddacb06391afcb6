"""Bringing the unit's output to a level, and telling when it stands still."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from analysis.mlpe.efficiency import in_band
from drivers.clock import Clock
from procedures.safety import LimitError
from procedures.sampling import Sampler
from procedures.sweep.drive import Drive
from procedures.sweep.plan import SweepPlan

__all__ = ["Outcome", "Servo", "spread_pct"]

_MAX_MOVES = 8
_NO_OUTPUT = 0.01  # of the rating
_STARTUP_POLL_S = 2.0
_FIRST_GUESS = 0.96  # output per watt on offer


@dataclass(frozen=True)
class Outcome:
    """How an attempt at a level went: ok, not_reached, oscillating, no_output or invalid."""

    status: str
    p_out_w: float = math.nan
    detail: str = ""


def spread_pct(powers: Sequence[float]) -> float:
    """Return the range of the values, as a share of their mean."""
    mean = fmean(powers)
    return 100 * (max(powers) - min(powers)) / mean if mean > 0 else math.inf


class Servo:
    """Scales the power on offer by the output's shortfall, until the output is at the level."""

    def __init__(self, sampler: Sampler, plan: SweepPlan, clock: Clock) -> None:
        self._sampler = sampler
        self._plan = plan
        self._clock = clock
        self._yield = _FIRST_GUESS
        self._by_hand = any(meter.is_manual for meter in sampler.output_meters)
        # The operator is asked only for what the servo cannot do without.
        self.meters = [x for x in sampler.meters if not x.is_manual or x in sampler.output_meters]

    def first_offer_w(self, drive: Drive, load_pct: float) -> float:
        """Guess the power to offer for this level, from the last level that was reached."""
        return min(self._target_w(load_pct) / self._yield, drive.max_w)

    def reach(self, drive: Drive, point: int, load_pct: float) -> Outcome:
        """Servo to the level. The source must be on, and offering `first_offer_w`."""
        target_w, offer_w = self._target_w(load_pct), self.first_offer_w(drive, load_pct)
        outcome = self._settle(point)
        for _ in range(_MAX_MOVES):
            if outcome.status != "ok":
                return outcome
            wanted_w = min(offer_w * min(target_w / outcome.p_out_w, 1.5), drive.max_w)
            off_pct = 100 * abs(outcome.p_out_w / target_w - 1)
            if off_pct <= self._plan.sweep.tolerance_pct or wanted_w == offer_w:
                break
            drive.offer(wanted_w)
            before, outcome = outcome, self._settle(point)
            asked, offer_w = wanted_w / offer_w - 1, wanted_w
            # More on offer and no more out: the unit is at its ceiling.
            if asked > 0.02 and outcome.p_out_w / before.p_out_w - 1 < 0.2 * asked:
                break
        if outcome.status != "ok":
            return outcome
        outcome = self.judge(load_pct, outcome.p_out_w)
        if outcome.status == "ok":
            self._yield = outcome.p_out_w / offer_w
        return outcome

    def judge(self, load_pct: float, p_out_w: float) -> Outcome:
        """Say whether this steady output counts as the level."""
        actual_pct = 100 * p_out_w / self._plan.unit.rated_power_w
        if in_band(load_pct, actual_pct, self._plan.sweep.bands):
            return Outcome("ok", p_out_w)
        detail = f"the output stayed at {p_out_w:.1f} W, {actual_pct:.1f} % of the rating"
        return Outcome("not_reached", p_out_w, detail)

    def _target_w(self, load_pct: float) -> float:
        return self._plan.unit.rated_power_w * load_pct / 100

    def _settle(self, point: int) -> Outcome:
        """Read until the output is steady. Waits are counted, so a slow link cuts none short."""
        timing = self._plan.timing
        window: deque[float] = deque(maxlen=1 if self._by_hand else timing.steady_readings)
        silent_s = moving_s = 0.0
        if self._by_hand:
            self._clock.sleep(timing.settle_s)
            moving_s = timing.settle_s
        while silent_s < timing.startup_timeout_s:
            started_s = self._clock.now()
            power_w, is_whole = self._read(point)
            if power_w > _NO_OUTPUT * self._plan.unit.rated_power_w:
                window.append(power_w)
                wait_s = timing.interval_s
                moving_s += wait_s
                if len(window) == window.maxlen and moving_s >= timing.settle_s:
                    is_late = moving_s >= timing.settle_s + timing.settle_timeout_s
                    # Sampling should not begin while the input's meter is overloaded.
                    if spread_pct(window) <= timing.steady_pct and (is_whole or is_late):
                        return Outcome("ok", fmean(window))
                    if is_late:
                        detail = f"the output swung by {spread_pct(window):.0f} % of its mean"
                        return Outcome("oscillating", fmean(window), detail)
            else:
                window.clear()
                wait_s = self._silent_wait_s(power_w)
                silent_s += wait_s
            self._clock.sleep(started_s + wait_s - self._clock.now())
        return Outcome("no_output", detail=f"no lasting output in {timing.startup_timeout_s:g} s")

    def _silent_wait_s(self, power_w: float) -> float:
        timing = self._plan.timing
        if self._by_hand:
            return min(30.0, timing.startup_timeout_s / 3)
        return timing.interval_s if math.isnan(power_w) else max(timing.interval_s, _STARTUP_POLL_S)

    def _read(self, point: int) -> tuple[float, bool]:
        """Return the output power, and whether the input has a value too, if it was read."""
        reading = self._sampler.take(point, "settle", self.meters)
        for name in ("p_dc_w", "p_out_w"):
            if reading[name] < -0.05 * self._plan.unit.rated_power_w:
                raise LimitError(
                    f"{name} is {reading[name]:.4g} W. A negative power means that a lead or the "
                    "shunt is reversed"
                )
        is_blind = self.meters == self._sampler.meters and math.isnan(reading["p_dc_w"])
        return reading["p_out_w"], not is_blind
