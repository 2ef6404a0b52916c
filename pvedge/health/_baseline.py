"""What is usual for a group of devices, or for one device over time, in fixed memory.

Each cause has one number of the Signature that shows it, and a Law for that number. A sensor's bias
and a module's tolerance are the same in every sweep, and so cancel.
"""

import struct
from math import exp, log

from .._portable import const
from .._standard import LEAST_IRRADIANCE
from ._law import SIZE, Law
from ._signature import DROOP_CURRENT
from ._verdict import CAUSES, Defect, Health

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ._law import Terms
    from ._signature import Signature

    Row = tuple[Terms, float] | None
    # How far a number is on the bad side of the usual one, how far it may be, and its doubt.
    Deviation = tuple[float, float, float] | None

VERSION = 1  # of the packed state
# The places of the causes in CAUSES, and in every table here.
_CURRENT = const(0)
_VOLTAGE = const(1)
_SERIES = const(2)
_SHUNT = const(3)
_STEP = const(4)
# The numbers are -ln(Isc/irradiance), -ln Voc, and the droop, leak and step. Each prior is as _law
# has it, for the terms: the temperature in tens of K, ln Isc (or of the irradiance), its square.
_PRIORS = (
    (0.004, -0.005, 0.003, 0.0, 0.02, 0.0, 0.01),
    (0.0012, 0.031, 0.005, -0.042, 0.012, 0.0, 0.006),
    (0.001, 0.003, 0.002, 0.03, 0.02, 0.012, 0.012),
    (0.0015, 0.002, 0.003, 0.0, 0.012, 0.0, 0.008),
    (0.0005, 0.0, 0.0001, 0.0, 0.001, 0.0, 0.001),
)
_NO_THERMOMETER = (0.0025, 0.0, 0.0001, 0.0, 0.05, 0.0, 0.03)  # for Voc: light then brings heat
_COSTS = (1.0, 1.0, 1.9, 1.3, 1.15)  # the share of the power that a unit of each number costs
# The least deviation that is a defect. Light that fades during a sweep can mimic a smaller leak.
# Over months, sensors and the spectrum wander further.
_LEAST_IN_GROUP = (0.025, 0.007, 0.005, 0.02, 0.004)
_LEAST_IN_TIME = (0.045, 0.018, 0.005, 0.025, 0.012)
_LEAST_STEP_VOLTS = const(3)  # a bypass diode takes more out of the circuit; less is a ripple
_WITH_THE_SEASONS = const(0.2)  # of Voc, with no thermometer
_SIGMAS = const(3.3)
_FEW = const(2.5)  # a scatter from n sweeps is widened by this over n
LEAST_GROUP = const(6)
_MINOR = const(6)  # a defect that costs so many times less than another is its side effect
_STEP_AS_SERIES = const(6)  # a step can pass for these, at up to so many times its own cost
_STEP_AS_SHUNT = const(3)
_WHOLE_MODULE = const(0.8)  # from here on, missing voltage is counted in modules

# Over time.
LEAST_LEARNT = const(20)  # sweeps before any verdict
_MOST_LEARNT = const(100)  # after so many, it learns only in conditions that are new to it:
_NEW = const(0.04)  # where the law's variance is over this share of the scatter's
_LASTING = const(4)  # odd sweeps, less the usual ones between them, make a change
_LONGEST = const(8)  # and so many usual ones clear it
_USUAL = const(0.6)  # of the limit: a sweep is usual under this, and is learnt from
_AGEING = const(0.007)  # of the power in a year: 0.5 %, and room for a board that sleeps at night
_YEAR_S = const(31557600)
_DIM = const(0.4)  # of the highest Isc, with no irradiance sensor
_HEAD = "<BBBBI4f5B5I"


class Baseline:
    """Make one from neighbours with `Baseline.of_group`; or an empty one, and `follow` a device.

    age     seconds from the first sweep that it followed to the latest
    learnt  the sweeps that it has learnt from
    unseen  the CAUSES that it cannot see for want of a sensor
    """

    name = "own_past"

    def __init__(self) -> None:
        self._restart(None)

    def _restart(self, origin: "Signature | None") -> None:
        """The terms are measured from the `origin`'s conditions, with the sensors that it has."""
        self._has_light = bool(origin and origin.irradiance)
        self._has_heat = bool(origin and origin.temperature is not None)
        self._origin = (0.0, 0.0, 0.0)  # ln Isc, ln Voc and the temperature
        if origin:
            self._origin = _logarithms(origin) + (origin.temperature or 0.0,)
        self._brightest, self._least = origin.i_sc if origin else 0.0, _LEAST_IN_TIME
        self._make_laws()
        self.age = 0
        self._failed, self._scores, self._since = 0, bytearray(len(CAUSES)), [0] * len(CAUSES)

    def _make_laws(self) -> None:
        self._laws = [Law(prior) for prior in _PRIORS]
        if not self._has_heat:
            self._laws[_VOLTAGE] = Law(_NO_THERMOMETER)

    @staticmethod
    def of_group(signatures: "Sequence[Signature]") -> "Baseline":
        """What is usual among like devices that were swept at about one time.

        Those that stand out are not learnt from. With under LEAST_GROUP it finds no defect.
        """
        from ._robust import learn_group

        found = Baseline()
        middle = sorted(signatures, key=lambda x: (x.temperature is None, x.i_sc))
        sensed = [x for x in middle if x.irradiance] or middle
        found._restart((sensed if 2 * len(sensed) > len(middle) else middle)[len(middle) // 3])
        found._least = _LEAST_IN_GROUP
        rows = [found._rows(signature) for signature in signatures]
        for place, law in enumerate(found._laws):
            own = [row for row in [x[place] for x in rows] if row]
            if len(own) >= LEAST_GROUP:
                learn_group(law, own)
        return found

    @property
    def learnt(self) -> int:
        """The number of sweeps that it has learnt from."""
        return int(self._laws[_SERIES].count) + bool(self._brightest)

    @property
    def unseen(self) -> "list[str]":
        """The CAUSES that it cannot see, or sees only when large, for want of a sensor."""
        return [CAUSES[_CURRENT]] * (not self._has_light) + [CAUSES[_VOLTAGE]] * (
            not self._has_heat
        )

    def _rows(self, signature: "Signature") -> "list[Row]":
        """For each cause, the terms of its law and the sweep's number; or None."""
        log_i_sc, log_v_oc = _logarithms(signature)
        light, volts = log_i_sc - self._origin[0], log_v_oc - self._origin[1]
        sensed = self._has_heat and signature.temperature is not None
        if sensed:
            tens = ((signature.temperature or 0) - self._origin[2]) / 10
        else:  # Voc is a good enough thermometer for the curve's shape
            tens = -(volts + _PRIORS[_VOLTAGE][3] * light) / _PRIORS[_VOLTAGE][1]
        terms = (1.0, tens, light, light * light)
        rows: list[Row] = [None, None]
        if self._has_light and signature.irradiance:
            suns = log(signature.irradiance / 800)
            rows[_CURRENT] = (1.0, tens * sensed, suns, suns * suns), suns - light
        if sensed == self._has_heat:
            rows[_VOLTAGE] = (1.0, tens * sensed, light, light * light), -volts
        shape = (signature.droop, signature.leak, signature.step)
        return rows + [None if value is None else (terms, value) for value in shape]

    def _deviations(self, rows: "Sequence[Row]", v_oc: float) -> "list[Deviation]":
        found: list[Deviation] = []
        for place, (law, row) in enumerate(zip(self._laws, rows)):
            if not row or law.count < LEAST_GROUP - 2:
                found.append(None)
                continue
            usual, doubt = law.predict(row[0])
            limit = _SIGMAS * (1 + _FEW / law.count) * law.scatter * (1 + doubt) ** 0.5
            least = max(self._least[place], _LEAST_STEP_VOLTS / v_oc * (place == _STEP))
            if place == _VOLTAGE and not self._has_heat and self._least is _LEAST_IN_TIME:
                least = _WITH_THE_SEASONS
            aged = _AGEING * (self.age / _YEAR_S) / _COSTS[place]
            found.append((row[1] - usual, max(limit, least) + aged, doubt))
        return found

    def residuals(self, signature: "Signature") -> "dict[str, tuple[float, float]]":
        """For each cause that it can see: how far the sweep is from usual, and how far it may be.

        Both are shares of Isc or of Voc, and positive is the bad side.
        """
        found = zip(CAUSES, self._deviations(self._rows(signature), signature.v_oc))
        return {cause: deviation[:2] for cause, deviation in found if deviation}

    @staticmethod
    def defects(signature: "Signature", sizes: "dict[str, float]") -> "list[Defect]":
        """The Defects of these sizes, which are as `residuals` gives them; the costliest first."""
        found = [_defect(signature, CAUSES.index(cause), size) for cause, size in sizes.items()]
        return sorted(found, key=lambda defect: -defect.watts)

    @staticmethod
    def standing_out(residuals: "dict[str, tuple[float, float]]") -> "dict[str, float]":
        """The sizes of the residuals that are beyond their limits, less mere side effects."""
        return _explained(
            {cause: size for cause, (size, limit) in residuals.items() if size > limit}
        )

    def follow(self, signature: "Signature | None", elapsed: int = 0) -> Health:
        """Judge the device's next sweep, `elapsed` seconds after its last; learn a usual one.

        None stands for a sweep that cannot be trusted. Returns a Health that fails, with the reason
        "defect", for as long as a change lasts.
        """
        self.age += elapsed * bool(self._brightest)
        if not signature:
            return Health(self.name, "untrusted" if self.learnt >= LEAST_LEARNT else "learning")
        light = signature.irradiance
        if (light < LEAST_IRRADIANCE) if light else (signature.i_sc < _DIM * self._brightest):
            return Health(self.name, "dim" if self.learnt >= LEAST_LEARNT else "learning")
        if self._has_outgrown(signature):
            self._restart(signature)
        self._brightest = max(self._brightest, signature.i_sc)
        rows = self._rows(signature)
        deviations = self._deviations(rows, signature.v_oc)
        health = Health(self.name, "learning")
        if self.learnt >= LEAST_LEARNT:
            health = self._verdict(signature, deviations)
        if not (self._failed or any(self._scores)):
            self._learn(rows, deviations)
        return health

    def _has_outgrown(self, signature: "Signature") -> bool:
        """Whether it began with fewer sensors than it has now, or in light that proves dim."""
        more = (signature.irradiance and not self._has_light) or (
            signature.temperature is not None and not self._has_heat
        )
        if not self._brightest or (more and self.learnt < LEAST_LEARNT):
            return True
        return not (self._has_light or self._failed) and _DIM * signature.i_sc > exp(
            self._origin[0]
        )

    def _learn(self, rows: "Sequence[Row]", deviations: "Sequence[Deviation]") -> None:
        """A law that has seen its conditions stands still, so that a slow fault cannot move it."""
        young = self.learnt < LEAST_LEARNT
        if rows[_SERIES] is None or [
            x for x in deviations if x and abs(x[0]) > x[1] * (2 if young else 1)
        ]:
            return
        for law, row, deviation in zip(self._laws, rows, deviations):
            if row and (law.count < _MOST_LEARNT or (deviation and deviation[2] > _NEW)):
                law.learn(row[0], row[1], law.count < _MOST_LEARNT)

    def _verdict(self, signature: "Signature", deviations: "Sequence[Deviation]") -> Health:
        health, lasting, loss = Health(self.name), {}, 0.0
        for place, deviation in enumerate(deviations):
            if deviation:
                self._count(place, deviation[0] / deviation[1])
                loss += (
                    _COSTS[place] * deviation[0] * (place != _STEP or deviation[0] > deviation[1])
                )
                if self._failed >> place & 1 and deviation[0] > 0:
                    lasting[CAUSES[place]] = deviation[0]
        health.p_mp, health.performance = signature.p_mp, exp(-loss)
        health.expected_p_mp = signature.p_mp / health.performance
        health.irradiance, health.temperature = signature.irradiance, signature.temperature
        sensors = (("irradiance", _CURRENT), ("temperature", _VOLTAGE))
        health.inferred = tuple(
            [name for name, k in sensors if not deviations[k] or CAUSES[k] in self.unseen]
        )
        if self._failed or [x for x in deviations if x and x[0] > x[1]]:
            health.reason = "unconfirmed"
        elif [x for x in deviations[:_SERIES] if x and x[0] < -2 * x[1]]:
            health.reason = "too_good"
        elif health.inferred:
            health.reason = "unseen"
        else:
            health.verdict = "pass"
        defects = self.defects(signature, _explained(lasting))
        for defect in defects:
            defect.lasted = self.age - self._since[CAUSES.index(defect.cause)]
        health.fail_for(defects)
        return health

    def _count(self, place: int, ratio: float) -> None:
        """Keep the score of odd sweeps, by which a change begins and ends."""
        score = self._scores[place]
        if ratio > 1:
            if not score:
                self._since[place] = self.age
            score = min(score + 1, _LONGEST)
        elif ratio < _USUAL or not self._failed >> place & 1:
            score = max(score - 1, 0)
        self._scores[place] = score
        if score >= _LASTING:
            self._failed |= 1 << place
        elif not score:
            self._failed &= ~(1 << place)

    def changes(self) -> "dict[str, int]":
        """Each cause that has changed for good, with the seconds that it has lasted."""
        return {
            cause: self.age - self._since[k]
            for k, cause in enumerate(CAUSES)
            if self._failed >> k & 1
        }

    def limits(self) -> "dict[str, float]":
        """The least change of each cause that it would see, as `residuals` gives sizes."""
        found = zip(
            CAUSES,
            self._deviations([((1.0, 0.0, 0.0, 0.0), 0.0)] * len(CAUSES), exp(self._origin[1])),
        )
        return {cause: deviation[1] for cause, deviation in found if deviation}

    def pack(self) -> bytes:
        """All of its state, in under 500 bytes. docs/protocol.md has the layout."""
        head = [VERSION, self._has_light, self._has_heat, self._failed, self.age, self._brightest]
        data = struct.pack(_HEAD, *(head + list(self._origin) + list(self._scores) + self._since))
        return data + b"".join([struct.pack("<%df" % SIZE, *law.numbers) for law in self._laws])

    @staticmethod
    def unpack(data: bytes) -> "Baseline":
        """The inverse of `pack`. Raises ValueError."""
        at = struct.calcsize(_HEAD)
        if len(data) < at + 4 * SIZE * len(CAUSES) or data[0] != VERSION:
            raise ValueError("not a baseline of version %d" % VERSION)
        head, found = struct.unpack_from(_HEAD, data), Baseline()
        found._has_light, found._has_heat = bool(head[1]), bool(head[2])
        found._failed, found.age, found._brightest = head[3:6]
        found._origin, found._scores, found._since = (
            head[6:9],
            bytearray(head[9:14]),
            list(head[14:]),
        )
        found._make_laws()
        for place, law in enumerate(found._laws):
            for k, value in enumerate(
                struct.unpack_from("<%df" % SIZE, data, at + 4 * SIZE * place)
            ):
                law.numbers[k] = value
        return found


def _logarithms(signature: "Signature") -> "tuple[float, float]":
    """Of one module's Isc and Voc."""
    return log(signature.i_sc / signature.parallel), log(signature.v_oc / (signature.modules or 1))


def _explained(sizes: "dict[str, float]") -> "dict[str, float]":
    """Less what a larger defect brings with it. A step or a shunt also bends the steep part."""
    costs = [cost * sizes.get(cause, 0) for cost, cause in zip(_COSTS, CAUSES)]
    _, _, series, shunt, step = costs
    # Added resistance is a fire risk, and so is named beside any defect that does not mimic it.
    real = [cost > max(costs) / _MINOR for cost in costs]
    real[_SERIES] = series > max(shunt, _STEP_AS_SERIES * step)
    real[_SHUNT] = real[_SHUNT] and shunt > max(series / 2, _STEP_AS_SHUNT * step)
    real[_STEP] = step > 0 and not (real[_SERIES] or real[_SHUNT]) and real[_STEP]
    return {cause: sizes[cause] for cause, named in zip(CAUSES, real) if named} or sizes


def _defect(signature: "Signature", place: int, size: float) -> Defect:
    share = size if place > _VOLTAGE else 1 - exp(-size)
    cause, watts = CAUSES[place], signature.p_mp * (exp(min(_COSTS[place] * size, 3)) - 1)
    if place == _SERIES:
        ohms = size * signature.v_oc / (DROOP_CURRENT * signature.i_sc)
        return Defect(cause, ohms, "ohms", watts)
    if place == _VOLTAGE and signature.modules and signature.substrings:
        modules = share * signature.modules
        if modules < _WHOLE_MODULE or signature.modules == 1:
            return Defect(cause, modules * signature.substrings, "substrings", watts)
        return Defect(cause, modules, "modules", watts)
    return Defect(cause, share, "share", watts)
