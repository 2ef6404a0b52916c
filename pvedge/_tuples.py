"""Tuples whose items have names. Small boards lack collections.namedtuple."""


class Named(tuple):  # type: ignore[type-arg]
    """Made from one iterable, as a tuple is. `_fields` and `_asdict` are as on a namedtuple."""

    _fields: "tuple[str, ...]" = ()

    def __getattr__(self, name: str) -> float:
        if name not in self._fields:
            raise AttributeError(name)
        return self[self._fields.index(name)]  # type: ignore[no-any-return]

    def _asdict(self) -> "dict[str, float]":
        return dict(zip(self._fields, self))

    def __repr__(self) -> str:
        items = ", ".join(["%s=%.6g" % pair for pair in zip(self._fields, self)])
        return "%s(%s)" % (type(self).__name__, items)


class Parameters(Named):
    """The five parameters of the whole device, in A, ohms and V, as pvlib names and orders them."""

    _fields = (
        "photocurrent",
        "saturation_current",
        "resistance_series",
        "resistance_shunt",
        "nNsVth",
    )


class KeyPoints(Named):
    """Short circuit, open circuit and the maximum power point, in A, V and W."""

    _fields = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")
