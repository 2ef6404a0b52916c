"""Key points of many single-diode curves at once. pvedge.model has the equations."""

import numpy as np

from ..sweep import Floats

_STEPS = 8  # of Newton's method, from starts that are near


def key_points(iph: Floats, i0: Floats, rs: Floats, rsh: Floats, a: Floats) -> Floats:
    """Rows of i_sc, v_oc, i_mp, v_mp and p_mp."""

    def at(junction: Floats) -> tuple[Floats, Floats, Floats]:
        diode = i0 * np.exp(junction / a)
        return iph + i0 - diode - junction / rsh, diode / a + 1 / rsh, diode / a**2

    v_oc = np.minimum(a * np.log1p(iph / i0), iph * rsh)
    for _ in range(_STEPS):
        current, conductance, _ = at(v_oc)
        v_oc = v_oc + current / conductance
    shorted, peak = np.minimum(iph * rs, v_oc), v_oc - a * np.log1p(v_oc / a) / 2
    for _ in range(_STEPS):
        i_sc, conductance, _ = at(shorted)
        shorted = shorted - (shorted - i_sc * rs) / (1 + rs * conductance)
        i_mp, conductance, bend = at(peak)
        lever = peak - 2 * rs * i_mp
        slope = 2 * conductance * (1 + rs * conductance) + bend * np.abs(lever)
        peak = np.minimum(peak - (conductance * lever - i_mp) / slope, v_oc)
    i_mp = at(peak)[0]
    v_mp = peak - i_mp * rs
    return np.array([at(shorted)[0], v_oc, i_mp, v_mp, i_mp * v_mp])
