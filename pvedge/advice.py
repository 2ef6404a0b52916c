"""What each flag means, and what to do about it."""

ADVICE = {
    "step": "The curve has a step: part of the panel is shaded, soiled or damaged. Clear it and "
    "sweep again. The power given is the measured peak; do not use the parameters.",
    "misfit": "The curve departs from the diode model by more than its noise. Look for mismatch, "
    "a bad contact, or light that changed during the sweep.",
    "low_signal": "There is too little signal for the noise. Sweep in brighter light, or use a "
    "more sensitive current range.",
    "dark": "This is a dark curve. Uncover the panel or turn the light on, and sweep again.",
    "no_knee": "The sweep stops before the knee of the curve. Extend it to open circuit.",
    "no_plateau": "The sweep has no points on the flat part of the curve. Start it nearer to "
    "short circuit.",
    "clipped": "The instrument reached its limit, and those points were left out. Use a wider "
    "range next time.",
    "isc_clipped": "The current reading is stuck at its limit near short circuit, so Isc is a "
    "guess. Use a wider current range and sweep again.",
    "outliers": "A few spikes were left out. If that keeps happening, check the leads.",
    "out_of_range": "Points far beyond short or open circuit do not follow the model and were "
    "left out. Nothing needs doing.",
    "at_limit": "A parameter ended at its physical limit. Check the wiring and the instrument's "
    "settling time; the curve is not that of a plain diode.",
    "series_unresolved": "The series resistance is too small for this sweep to show, and is "
    "given as zero. Sweep in brighter light if you need it.",
    "shunt_unresolved": "The shunt resistance is too large for this sweep to show. Read the "
    "value as 'very large'.",
    "uncertain": "The points leave the parameters wide open. Take more of them, above all "
    "around the knee.",
    "ideality": "No solar cell has this ideality factor. Check the number of cells in series "
    "(half-cut cells count in pairs) and the temperature.",
    "wrong_sign": "Voltage and current must both be positive where the panel gives power. Swap "
    "the leads or the sign.",
    "bad_points": "The sweep has too few usable points, or values that are not numbers. Check "
    "the export, or sweep again.",
    "no_panel": "The tracer sees no voltage. Check the leads, the fuse and the polarity.",
    "saturated": "The panel exceeds the tracer's range. Disconnect it and check the ratings.",
    "tracer_fault": "The tracer did not finish the sweep. Check its switches, sensor and supply.",
}
