"""The keys of a spec. docs/synth.md and docs/polarized.md describe them."""

LAYOUTS = {
    "line": ("elements", "spacing_mm", "spacing_wavelengths", "positions_mm"),
    "grid": ("elements", "spacing_mm", "spacing_wavelengths", "dipoles"),
    "arc": (
        "rows",
        "arc_columns",
        "wing_columns",
        "arc_deg",
        "wing_deg",
        "spacing_mm",
        "spacing_wavelengths",
    ),
    "file": ("ports",),
}
SHAPES = {
    "flat": ("range_deg", "max_span_db", "max_mean_db"),
    "cosecant": ("range_deg", "knee_deg", "max_span_db", "max_mean_db"),
    "pencil": ("direction_deg",),
    "points": ("points", "max_span_db", "max_mean_db"),
}
ANY_SHAPE = ("shape", "sidelobes_from_deg", "nulls_deg", "max_null_db")
POLARIZATIONS = (("polarization",), ("tilt_deg", "ellipticity_deg"), ("gamma_deg", "eta_deg"))
POLARIZED = (
    *("theta_deg", "phi_deg", *(key for form in POLARIZATIONS for key in form)),
    *("half_space", "main_lobe_deg", "main_lobe_uv", "centred"),
    *("weights", "max_off", "figure", "max_loss_db"),
)
SHAPED = tuple(dict.fromkeys([*ANY_SHAPE, *(key for keys in SHAPES.values() for key in keys)]))
PHASES = ("phase_bits", "phase_step_deg", "phases_deg", "cells", "profile")
AMPLITUDES = ("amplitude_step_db", "amplitudes", "amplitudes_db")
RATIOS = ("max_amplitude_ratio", "max_neighbour_ratio")

SECTIONS = {
    "": ("format",),
    "array": (
        "layout",
        "frequency_ghz",
        *dict.fromkeys(k for keys in LAYOUTS.values() for k in keys),
    ),
    "hardware": (
        "shared_amplitudes",
        *RATIOS,
        *PHASES,
        *AMPLITUDES,
        "turn_step_deg",
        "min_peak_field",
    ),
    "errors": ("gain_db", "phase_deg", "trials", "band_ghz"),
    "sweep": ("arc_deg", "wing_deg"),
    "deformation": ("shapes", "sensors", "strain"),
    "beam": ("name", "frequency_ghz", "max_sll_db", *SHAPED, *POLARIZED),
}
