"""Sun, clouds and air over the simulated field."""

import math
import random
from collections.abc import Callable

from pydantic import Field

from sim.strict import Strict

__all__ = ["Sky", "Weather"]

_SPELL_S = 120.0
_EDGE_S = 8.0
_SETTLE_S = 20.0


class Weather(Strict):
    """`[simulation.weather]`. `cloud_cover` is the share of two-minute spells with a cloud."""

    noon_irradiance_w_m2: float = Field(920.0, ge=0, le=1400)
    start_hour: float = Field(11.0, ge=0, lt=24)
    air_temperature_c: float = Field(24.0, ge=-40, le=55)
    wind_m_s: float = Field(1.5, ge=0, le=40)
    cloud_cover: float = Field(0.0, ge=0, le=1)


class Sky:
    """A day of twelve hours. Unless it is overcast, the first spell is clear."""

    def __init__(self, weather: Weather, generator: Callable[..., random.Random]) -> None:
        self.weather = weather
        self._generator = generator

    def irradiance_w_m2(self, time_s: float) -> float:
        """Return the light in the module's plane."""
        return self._clear_w_m2(time_s) * (1 - self._cloud(time_s))

    def module_temperature_c(self, time_s: float) -> float:
        """Return the temperature by Faiman's model. It is too slow to follow single clouds."""
        light = self._clear_w_m2(time_s) * (1 - 0.3 * self.weather.cloud_cover)
        return self.weather.air_temperature_c + light / (25 + 6.84 * self.weather.wind_m_s)

    def _clear_w_m2(self, time_s: float) -> float:
        hour = self.weather.start_hour + time_s / 3600
        return self.weather.noon_irradiance_w_m2 * max(0.0, math.cos(math.pi * (hour - 12) / 12))

    def _cloud(self, time_s: float) -> float:
        """Return the share of the light that is blocked."""
        # The bench starts well inside a spell, not on its edge.
        spell, into_s = divmod(time_s + _SETTLE_S, _SPELL_S)
        rng, cover = self._generator("cloud", int(spell)), self.weather.cloud_cover
        if rng.random() >= cover or (spell == 0 and cover < 1):
            return 0.0
        edge = min(1.0, into_s / _EDGE_S, (_SPELL_S - into_s) / _EDGE_S)
        flicker = math.sin(time_s * rng.uniform(0.6, 1.2) + rng.uniform(0, math.tau))
        return edge * rng.uniform(0.25, 0.6) * (1 + 0.35 * flicker)
