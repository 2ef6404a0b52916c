"""What a named tuple seldom needs, and so loads only then: its keywords, and its text."""


def in_order(
    fields: "tuple[str, ...]", values: "tuple[float, ...]", named: "dict[str, float]"
) -> "tuple[float, ...]":
    rest = fields[len(values) :]
    if len(values) > len(fields) or sorted(named) != sorted(rest):
        raise TypeError("expected " + ", ".join(fields))
    return values + tuple([named[name] for name in rest])


def shown(kind: str, fields: "tuple[str, ...]", values: "tuple[float, ...]") -> str:
    return "%s(%s)" % (kind, ", ".join(["%s=%.6g" % pair for pair in zip(fields, values)]))
