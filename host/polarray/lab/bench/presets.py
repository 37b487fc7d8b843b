"""The files of instruments that `polarray init --instruments` writes, one for each model."""

from pathlib import Path

from polarray_formats.errors import InputError, hint, quoted

_FOLDER = Path(__file__).with_name("preset_files")
PRESETS = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))
DEFAULT_PRESET = "keysight-pna"

_HEAD = """\
# Instruments for calibrate, measure and align. docs/instruments.md describes the keys.
# No preset has been tried on a real instrument. Each job begins with a check of the bench.
format = 1

"""
_AXES = """
# Positioners share no commands, so take these strings from your own one's manual.
# [positioner]
# resource = ""
# move = ["POS {angle_deg}"]
# position = "POS?"
# settle_s = 0.5

# The same keys, for a motor that turns the probe's polarization.
# [probe]
"""


def preset_text(name: str = DEFAULT_PRESET) -> str:
    """Returns a commented file of instruments, which lacks only the analyser's address."""
    if name not in PRESETS:
        raise InputError(f"there is no preset {quoted(name)}.", hint(name, PRESETS))
    return _HEAD + (_FOLDER / f"{name}.toml").read_text(encoding="utf-8") + _AXES
