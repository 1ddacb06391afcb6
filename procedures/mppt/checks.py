"""Refusing an MPPT plan that the bench or the unit cannot take, before any output goes on."""

from drivers.errors import SettingError
from drivers.roles.sources import En50530Curve, PvSource
from procedures.mppt.plan import MpptPlan, Sequence
from procedures.procedure import PlanError
from procedures.rig import Rig, RoleError
from procedures.sweep.checks import require_measured
from procedures.sweep.drive import HEADROOM
from procedures.wiring import find_wiring

__all__ = ["check_bench", "check_ratings"]


def check_bench(rig: Rig, plan: MpptPlan) -> None:
    """See that a PV simulator feeds the unit, and that its input can be read unattended."""
    source, wiring = rig.one(PvSource), find_wiring(rig)
    require_measured(wiring, source, ("v_dc_v", "i_dc_a"))
    for instrument in (source, wiring.meters["v_dc_v"], wiring.meters["i_dc_a"]):
        if instrument.is_manual:
            raise RoleError(
                f"`instruments.{instrument.name}` is manual, but an MPPT test sums energy over "
                "time. Use an instrument with remote control"
            )
    if not getattr(source.options, "en50530_mode", True):
        raise RoleError(
            f"`instruments.{source.name}.en50530_mode` is false, so the power on offer is not "
            "known. Set it to true"
        )


def check_ratings(rig: Rig, plan: MpptPlan) -> None:
    """See that every curve, in its brightest light, is within all ratings."""
    source, unit = rig.one(PvSource), plan.unit
    for condition in plan.conditions:
        suns = max(condition.high_w_m2 / 1000, 1) if isinstance(condition, Sequence) else 1
        vmp_v = plan.source.voltages_v[condition.dc_level]
        curve = En50530Curve(suns * plan.curve_power_w(condition), vmp_v)
        needs = {
            "max_v_dc_v": curve.voc_v,
            "max_i_dc_a": curve.pmp_w / vmp_v,
            "max_p_dc_w": curve.pmp_w,
        }
        for key, needed in needs.items():
            if needed > HEADROOM * getattr(unit, key):
                raise PlanError(
                    f"`unit.{key}`: at {condition.dc_level} the curve reaches {needed:.4g}, above "
                    f"or too near {getattr(unit, key):g}. Change the voltage, or lower the power"
                )
        try:
            source.check_curve(curve)
        except SettingError as error:
            raise PlanError(f"`source`: {error}. Change the plan, or the instrument") from error
