"""A technician's day: another panel for each sweep, and a few that have faults."""

from ..sensors import Sensors
from .panel import Panel
from .weather import sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .bench import Bench

_ROUND = 17  # sweeps, after which the faults come again
_SHADED, _SHORTED_DIODE, _CLOUD, _BAD_CONNECTOR, _SOILED = 5, 7, 9, 12, 15


class Roof(Sensors):
    """It is the board's sensors too. `move_on` puts the next panel on the bench."""

    def __init__(self, bench: "Bench", model: "tuple[float, ...]", *weather: float) -> None:
        self._bench, self._model, self._weather = bench, model, weather
        self._count = 0
        super().__init__()
        self.move_on()

    def _near(self, value: float, share: float) -> float:
        return value * (1 + share * (2 * self._bench.random() - 1))

    def move_on(self, *_: object) -> None:
        self._count += 1
        place = self._count % _ROUND
        iph, i0, rs, rsh, a = self._model
        sun, temperature, shade = self._weather
        sun, temperature = self._near(sun, 0.01), temperature + self._bench.random()
        cells = 2 / 3 if place == _SHORTED_DIODE else 1
        model = (
            self._near(iph, 0.01) * (0.8 if place == _SOILED else 1),
            self._near(i0, 0.05),
            self._near(rs, 0.03) * (4 if place == _BAD_CONNECTOR else cells),
            self._near(rsh, 0.2) * cells,
            a * cells,
        )
        self._bench.panel = Panel(model, sun, temperature, 0.6 if place == _SHADED else shade)
        self._sensors = sensors(self._bench, sun, temperature)
        self._light, self._fading = 1.0, 0.9 if place == _CLOUD else 1.0

    def irradiance(self) -> "float | None":
        reading, light = self._sensors.irradiance(), self._light
        self._light *= self._fading
        return reading and reading * light

    def temperature(self, idle: "Callable[[], None]") -> "float | None":
        return self._sensors.temperature(idle)
