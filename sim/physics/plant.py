"""Source, unit, and grid or resistor, coupled. The state is a closed function of time."""

import math
from collections import deque
from dataclasses import dataclass, replace

from pydantic import Field

from sim.physics.sources import PvCurve, Supply
from sim.physics.unit import Unit
from sim.strict import Strict

__all__ = ["Grid", "Load", "Plant", "Side", "State"]

_OSCILLATION_PERIOD_S = 3.7
_SHARES = {2: 0.1, 3: 0.75, 4: 0.05, 5: 0.5, 7: 0.3, 9: 0.2, 11: 0.12, 13: 0.08}


class Grid(Strict):
    """The mains behind a microinverter."""

    voltage_v: float = Field(240.0, gt=0)
    frequency_hz: float = Field(60.0, gt=0)
    resistance_ohm: float = Field(0.4, ge=0)


class Load(Strict):
    """The resistor behind an optimizer. Any shunt is in series with it."""

    resistance_ohm: float = Field(8.5, gt=0)


@dataclass(frozen=True)
class Side:
    """The true values at one pair of terminals. On DC the frequency is 0."""

    voltage_v: float = 0.0
    current_a: float = 0.0
    power_w: float = 0.0
    frequency_hz: float = 0.0
    thd_v_pct: float = 0.0
    thd_i_pct: float = 0.0

    @property
    def power_factor(self) -> float:
        """True power over apparent power, or NaN without current."""
        apparent = self.voltage_v * self.current_a
        return self.power_w / apparent if apparent else math.nan

    def voltage_orders(self, count: int) -> list[float]:
        """Return the rms voltage of orders 1 to `count`."""
        return _orders(self.voltage_v, self.thd_v_pct, count)

    def current_orders(self, count: int) -> list[float]:
        """Return the rms current of orders 1 to `count`."""
        return _orders(self.current_a, self.thd_i_pct, count)


@dataclass(frozen=True)
class State:
    """The truth at one instant."""

    dc: Side
    out: Side
    available_w: float


@dataclass(frozen=True)
class _Span:
    """The time from one change to the next."""

    start_s: float
    source: PvCurve | Supply | None
    runs_from_s: float
    first_w: float
    target_w: float
    oscillates: bool = False


class Plant:
    """The power path. Sources tell it of changes; meters ask it for the state."""

    def __init__(self, unit: Unit, grid: Grid, load: Load, shunt_ohm: float = 0.0) -> None:
        self.unit = unit
        self._grid = grid
        self._load_ohm = load.resistance_ohm + shunt_ohm
        self._outage_s = (0.0, 0.0)
        self.observed_s = 0.0
        """The latest instant asked about. Meters look ahead, and no fault may undo that."""
        # A meter's update may have begun before the latest changes.
        self._spans = deque([_Span(-math.inf, None, math.inf, 0.0, 0.0)], maxlen=32)

    @property
    def source(self) -> PvCurve | Supply | None:
        """What was last set to feed the unit. None is an output switched off."""
        return self._spans[-1].source

    def set_source(self, time_s: float, source: PvCurve | Supply | None) -> None:
        """From `time_s` on, this feeds the unit. None is an output switched off."""
        last = self._spans[-1]
        target_w, oscillates = self._target(source)
        if target_w == 0:
            runs_from_s = math.inf
        elif last.runs_from_s < math.inf:
            runs_from_s = last.runs_from_s
        else:
            runs_from_s = max(time_s, self._outage_s[1]) + self.unit.start_delay_s
        first_w = self._drawn_w(last, time_s)
        self._spans.append(_Span(time_s, source, runs_from_s, first_w, target_w, oscillates))

    def lose_grid(self, time_s: float, duration_s: float) -> None:
        """Drop the unit off the grid. It starts afresh once the grid is back."""
        source, time_s = self._spans[-1].source, max(time_s, self.observed_s + 1e-6)
        self._outage_s = (time_s, time_s + duration_s)
        self.set_source(time_s, None)
        self.set_source(time_s, source)

    def state(self, time_s: float) -> State:
        """Return the truth at this time."""
        self.observed_s = max(self.observed_s, time_s)
        span = next((s for s in reversed(self._spans) if s.start_s <= time_s), self._spans[0])
        if span.source is None:
            return State(Side(), self._asleep(time_s), 0.0)
        p_dc_w = self._drawn_w(span, time_s)
        v_dc_v = span.source.voltage_at(p_dc_w)
        return State(
            Side(v_dc_v, p_dc_w / v_dc_v if p_dc_w else 0.0, p_dc_w),
            self._output(self.unit.output_w(p_dc_w, v_dc_v), time_s),
            span.source.max_power_w,
        )

    def _target(self, source: PvCurve | Supply | None) -> tuple[float, bool]:
        """Return the DC power that the unit heads for, and whether it oscillates there."""
        unit = self.unit
        if source is None or unit.dead or source.voc_v < unit.start_voltage_v:
            return 0.0, False
        if isinstance(source, PvCurve) and not unit.runs_on_pv_simulator:
            return 0.0, False
        tracked_w = source.max_power_w * unit.tracking_efficiency_pct / 100
        if 100 * unit.output_w(tracked_w, source.vmp_v) < unit.min_load_pct * unit.rated_power_w:
            return (tracked_w, True) if unit.below_min_load == "oscillates" else (0.0, False)
        # Clipping moves the voltage, and the voltage moves the loss. This converges at once.
        drawn_w = tracked_w
        for _ in range(4):
            drawn_w = min(tracked_w, unit.input_w(unit.max_power_w, source.voltage_at(drawn_w)))
        return drawn_w, False

    def _drawn_w(self, span: _Span, time_s: float) -> float:
        if span.source is None or time_s < span.runs_from_s:
            return 0.0
        since_s = max(0.0, time_s - max(span.start_s, span.runs_from_s))
        lag = math.exp(-since_s / self.unit.tracking_time_s)
        power_w = min(span.target_w + (span.first_w - span.target_w) * lag, span.source.max_power_w)
        if span.oscillates:
            power_w *= 0.7 + 0.3 * math.sin(2 * math.pi * time_s / _OSCILLATION_PERIOD_S)
        return power_w

    def _asleep(self, time_s: float) -> Side:
        """Without DC, a unit on the grid draws its night tare."""
        side = self._output(0.0, time_s)
        return replace(side, power_w=0.0 - self.unit.night_tare_w) if side.frequency_hz else side

    def _output(self, power_w: float, time_s: float) -> Side:
        unit, grid = self.unit, self._grid
        if unit.output == "dc":
            voltage_v = math.sqrt(power_w * self._load_ohm)
            return Side(voltage_v, voltage_v / self._load_ohm, power_w)
        if self._outage_s[0] <= time_s < self._outage_s[1]:
            return Side()
        voltage_v = grid.voltage_v + grid.resistance_ohm * power_w / grid.voltage_v
        thd_i_pct = unit.thd_i_at(power_w) if power_w else 0.0
        apparent_va = math.hypot(power_w, unit.reactive_var) * math.hypot(1, thd_i_pct / 100)
        current_a = apparent_va / voltage_v
        return Side(voltage_v, current_a, power_w, grid.frequency_hz, unit.thd_v_pct, thd_i_pct)


def _orders(rms: float, thd_pct: float, count: int) -> list[float]:
    fundamental = rms / math.hypot(1, thd_pct / 100)
    each = fundamental * thd_pct / 100 / math.hypot(*_SHARES.values())
    return [fundamental, *(each * _SHARES.get(order, 0.0) for order in range(2, count + 1))]
