"""Sources that the operator sets."""

from pydantic import Field

from drivers.manual.meters import ManualMeter, ManualOptions
from drivers.roles.sources import (
    Curve,
    DcSupply,
    En50530Curve,
    NamedCurve,
    PvSource,
    Ratings,
    Source,
)
from drivers.values import require_within

__all__ = ["ManualPvSource", "ManualSupply"]


class _SourceOptions(ManualOptions):
    rated_voltage_v: float = Field(gt=0)
    rated_current_a: float = Field(gt=0)


class _ManualSource(ManualMeter, Source):
    options: _SourceOptions
    options_type = _SourceOptions

    @property
    def channels(self) -> tuple[str, ...]:
        return ("voltage_v", "current_a")

    @property
    def ratings(self) -> Ratings:
        volts, amps = self.options.rated_voltage_v, self.options.rated_current_a
        return Ratings(volts, amps, volts * amps)

    def protect(self, voltage_v: float, current_a: float) -> None:
        self._do(f"set any protection that it has to {voltage_v:g} V and {current_a:g} A")

    def output_on(self) -> None:
        self._do("switch the output ON")

    def output_off(self) -> None:
        self.operator.tell(f"{self.name}: switch the output OFF")

    def is_output_on(self) -> bool:
        return not self.operator.ask_yes_no(f"{self.name}: is the output off?")

    def _do(self, what: str) -> None:
        self.operator.instruct(f"{self.name}: {what}")


class ManualSupply(_ManualSource, DcSupply):
    """A DC supply without remote control."""

    def set_voltage(self, voltage_v: float) -> None:
        """Have the voltage set."""
        require_within(f"{self.name}: a voltage", voltage_v, 0, self.ratings.voltage_v, "V")
        self._do(f"set the voltage to {voltage_v:.4g} V")

    def set_current(self, current_a: float) -> None:
        """Have the current limit set."""
        require_within(f"{self.name}: a current", current_a, 0, self.ratings.current_a, "A")
        self._do(f"set the current limit to {current_a:.3g} A")


class ManualPvSource(_ManualSource, PvSource):
    """A PV simulator without remote control."""

    def check_curve(self, curve: Curve) -> None:
        """Refuse a curve beyond the ratings."""
        if not isinstance(curve, NamedCurve):
            self._require_ratings(curve)

    def load_curve(self, curve: Curve) -> None:
        """Have the curve loaded."""
        self.check_curve(curve)
        if isinstance(curve, NamedCurve):
            what = f"the curve {curve.name!r}"
        elif isinstance(curve, En50530Curve):
            what = f"an EN 50530 c-Si curve of {curve.pmp_w:.4g} W at {curve.vmp_v:g} V"
        else:
            what = (
                f"a curve with Voc {curve.voc_v:g} V, Isc {curve.isc_a:g} A, "
                f"Vmp {curve.vmp_v:g} V and Imp {curve.imp_a:g} A"
            )
        self._do(f"load {what}, at 1000 W/m²")

    def set_irradiance(self, irradiance_w_m2: float) -> None:
        """Have the irradiance set."""
        self._do(f"set the irradiance to {irradiance_w_m2:.0f} W/m²")

    def set_mpp_power(self, power_w: float) -> None:
        """Have the curve's power set."""
        require_within(f"{self.name}: a power", power_w, 0, self.ratings.power_w, "W")
        self._do(f"set the curve's maximum power to {power_w:.4g} W")
