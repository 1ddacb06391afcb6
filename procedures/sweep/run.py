"""The sweep itself: power up, each point in turn, power down."""

from collections.abc import Iterator

from drivers.errors import InstrumentError
from drivers.roles.meters import PowerQualityAnalyzer
from drivers.roles.sources import DcSupply, Source
from procedures.calibration import log_accuracy
from procedures.log import Log, Tables
from procedures.power_up import protect, switch_on
from procedures.rig import Rig
from procedures.safety import Watch, make_safe
from procedures.sampling import Sampler
from procedures.sweep.checks import is_ac
from procedures.sweep.drive import Drive, find_source, make_drive, protection_levels
from procedures.sweep.plan import Condition, SweepPlan
from procedures.sweep.point import PointMeter
from procedures.sweep.servo import Outcome, Servo
from procedures.sweep.tables import POINTS, TARE
from procedures.wiring import find_wiring

__all__ = ["Sweep", "run_sweep"]


def run_sweep(rig: Rig, plan: SweepPlan, log: Log) -> None:
    """Measure every point of the plan that the run does not hold yet."""
    done = finished_conditions(log.earlier)
    todo = [condition for condition in plan.conditions if condition not in done]
    needs_tare = plan.sweep.tare and not log.earlier.count(TARE.name)
    if not (todo or needs_tare):
        return
    sweep = Sweep(rig, plan, log)
    if todo:
        sweep.abandon_unfinished(todo[0])
    sweep.prepare()
    for count, condition in enumerate(todo, start=len(done)):
        log.step(_title(condition, plan), count, len(plan.conditions))
        sweep.measure(condition)
    if needs_tare:
        log.step("tare loss", len(plan.conditions), len(plan.conditions))
        sweep.measure_tare()
    log.step("shut down", len(plan.conditions), len(plan.conditions))


def finished_conditions(tables: Tables) -> set[Condition]:
    """Return the plan's points that have an outcome."""
    return {
        Condition(row["dc_level"], row["repeat"], row["load_pct"])
        for row in tables.table(POINTS.name).to_dict("records")
        if row["status"] != "abandoned"
    }


class Sweep:
    """The steps of a sweep, for procedures that run a unit in some other order."""

    def __init__(self, rig: Rig, plan: SweepPlan, log: Log) -> None:
        wiring = self._wiring = find_wiring(rig)
        self.source: Source = find_source(rig, plan)
        self._rig, self._plan, self._log = rig, plan, log
        self._ac = is_ac(plan, wiring)
        self.sampler = Sampler(rig, wiring, log, Watch(plan.unit.safety_limits), ac=self._ac)
        self._servo = Servo(self.sampler, plan, rig.clock)
        wanted = self._ac and plan.sweep.harmonics is not False
        self._analyzer = wiring.harmonics if wanted else None
        self._meter = PointMeter(
            self.sampler, self._servo, self._analyzer, plan.timing, rig.clock, log
        )
        self._dc_level: str | None = None
        self._point = _last_point(log.earlier, POINTS.name)

    def abandon_unfinished(self, condition: Condition) -> None:
        """Mark the readings of a point that an earlier sitting began and did not end."""
        begun = _last_point(self._log.earlier, "readings")
        if begun > self._point:
            self._point = begun
            self._close(condition, Outcome("abandoned", detail="the run stopped at this point"))

    def prepare(self) -> None:
        """Set up the meters and the protections. The output stays off."""
        self._log.step("prepare")
        self.sampler.prepare()
        if self._analyzer and self._analyzer not in self.sampler.meters:
            self._analyzer.prepare((), ac=True)
        for caveat in self._caveats():
            self._log.event("caveat", caveat)
        log_accuracy(self._wiring, self._log, ac=self._ac)
        protect(self.source, self._log, *protection_levels(self.source, self._plan.unit))

    def reach(self, condition: Condition) -> Outcome:
        """Begin a new point, and bring the unit to it, switching on if need be."""
        self._point += 1
        drive = make_drive(self.source, self._plan, condition.dc_level)
        self._offer(drive, condition)
        if self.sampler.live_source is None:
            switch_on(self.source, self._rig, self.sampler, self._log, ac=self._ac)
        return self._servo.reach(drive, self._point, condition.load_pct)

    def measure(self, condition: Condition) -> None:
        """Measure one point. If a steady output is upset while it is measured, try once more."""
        for last_try in (False, True):
            servoed = self.reach(condition)
            outcome = self._meter.measure(self._point, condition.load_pct, servoed)
            if last_try or outcome.status in (servoed.status, "ok"):
                break
            self._close(condition, Outcome("abandoned", detail=outcome.detail))
        self._close(condition, outcome)

    def measure_tare(self) -> None:
        """Switch the DC off, and measure what the unit then draws from the grid."""
        if self.sampler.live_source is None:
            self._rig.operator.confirm("The tare loss is next, with DC off. Is the grid connected?")
        else:
            self.sampler.live_source = None
            if failures := make_safe([self.source], self._rig.clock):
                raise InstrumentError(f"{self.source.name} stays on: {failures[self.source.name]}")
            self._log.event("output_off", f"{self.source.name}: output off, for the tare loss")
        self._point = max(self._point, _last_point(self._log.earlier, "readings")) + 1
        self._meter.measure_tare(self._point)
        self._log.add(TARE, {"time_utc_s": self._log.utc(), "point": self._point})

    def _caveats(self) -> Iterator[str]:
        """What a reader of the results should know about how they were measured."""
        for meter in dict.fromkeys(filter(None, (*self.sampler.meters, self._analyzer))):
            if meter.is_manual:
                yield f"The values of {meter.name} are manual: the operator typed them."
            if isinstance(meter, DcSupply):
                yield (
                    f"The DC input is a supply's own readback ({meter.name}), which is not of "
                    "reference grade and can shift the efficiency by tenths of a point or more."
                )
            if isinstance(meter, PowerQualityAnalyzer) and meter in self.sampler.meters:
                yield f"The output is measured by the analyzer {meter.name}, not by a power meter."

    def _offer(self, drive: Drive, condition: Condition) -> None:
        power_w = self._servo.first_offer_w(drive, condition.load_pct)
        if condition.dc_level == self._dc_level:
            drive.offer(power_w)
        else:
            drive.select(power_w)
            self._dc_level = condition.dc_level

    def _close(self, condition: Condition, outcome: Outcome) -> None:
        row = {"time_utc_s": self._log.utc(), "point": self._point, **condition._asdict()}
        self._log.add(POINTS, row | {"status": outcome.status, "detail": outcome.detail})
        if outcome.status != "ok":
            what = outcome.status.replace("_", " ")
            self._log.event(
                "warning", f"{_title(condition, self._plan)}: {what} ({outcome.detail})"
            )


def _last_point(tables: Tables, name: str) -> int:
    return max((int(batch["point"].max()) for batch in tables.batches(name, ["point"])), default=0)


def _title(condition: Condition, plan: SweepPlan) -> str:
    title = f"{condition.load_pct:g} % load"
    title += f" at {condition.dc_level}" if plan.source.voltages_v else ""
    return title + (f", repeat {condition.repeat}" if plan.sweep.repeats > 1 else "")
