"""The makers' 12-month specifications, for the few models whose figures we could confirm."""

from drivers.accuracy import Accuracy, ErrorLimit
from drivers.instrument import Instrument

__all__ = ["published_accuracy"]

# Active power by driver, on AC at 45 to 66 Hz and on DC.
_POWER = {
    # The manual's figures are for 3 months; at 12 the reading term is half as much again.
    ("WT210", True): ErrorLimit(reading_pct=0.15, range_pct=0.1, power_factor_pct=0.2),
    # The offset is 10 µA times the highest voltage range.
    ("WT210", False): ErrorLimit(reading_pct=0.45, range_pct=0.2, offset=0.006),
    # The widest limits in the family: the E models, and on DC the 20 A models, do better.
    ("WT310", True): ErrorLimit(reading_pct=0.1, range_pct=0.1, power_factor_pct=0.2),
    ("WT310", False): ErrorLimit(reading_pct=0.3, range_pct=0.2),
}
# Only the limit at full scale is confirmed, so it is applied whole to any reading on the range.
_34401A_RANGE_PCT = {0.1: 0.0085, 1.0: 0.0047, 10.0: 0.004, 100.0: 0.0051, 1000.0: 0.0055}


def published_accuracy(instrument: Instrument, *, ac: bool) -> Accuracy:
    """Return what is confirmed for this model, which for most is nothing."""
    model = type(instrument).__name__
    if (model, ac) in _POWER:
        return Accuracy(power_w=[_POWER[model, ac]])
    if model == "HP34401A":
        nplc = getattr(instrument.options, "nplc", 10)
        noise_pct = 0.0 if nplc >= 10 else 0.001 if nplc >= 1 else 0.01
        ranges = _34401A_RANGE_PCT.items()
        return Accuracy(voltage_v=[ErrorLimit(range=x, range_pct=y + noise_pct) for x, y in ranges])
    return Accuracy()
