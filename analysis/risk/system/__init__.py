"""System FMEA and the cost of undetected failures, after Monteiro (2019)."""

from analysis.risk.system.cost import detection_cost
from analysis.risk.system.fmea import system_fmea
from analysis.risk.system.model import SystemModel

__all__ = ["SystemModel", "detection_cost", "system_fmea"]
