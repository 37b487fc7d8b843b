"""What a column's title, a block's heading or a cut's name says about its numbers."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from polarray_formats.numbers import plain
from polarray_formats.sheet import GHZ

from ...levels import DB, FIELD, POWER

NUMBER = r"(?<![a-z\d.,])-?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?"
_FREQUENCY = re.compile(rf"({NUMBER}) ?([kmg]?hz)")
_LABELLED_FREQUENCY = re.compile(rf"\bfreq\w* ?([kmg]hz)?[ ,;=\t]*({NUMBER})")
_PLANE = re.compile(rf"(?:\bphi|φ)(?: ?deg\w*)?[ ,;=\t]*({NUMBER}) ?(?:deg\w*|°)?")
_OTHER_SETTING = re.compile(
    r"(?:\b(?:theta|el|elevation|az|azimuth|tilt|roll|trace|trc|ch|channel|port|run|pass|element"
    r"|ant|antenna|column|beam)|θ|\w+ ?=)[ =]*-?\d+(?:[.,]\d+)? ?(?:deg\w*|°)?"
)

_ANGLE_UNIT = re.compile(r"°|\b(?:deg|degrees?|grad|rad|radians?)\b")
_THETA = re.compile(r"\btheta|θ|ϑ")
_ANGLE = re.compile(
    r"theta|θ|ϑ|φ|angle|azim|elev|winkel|角|\b(?:phi|az|el|ang|pos|position\w*|scan|pan|tilt|roll)\b"
)
_CROSS = re.compile(r"cross|xpol|x pol|\b(?:cx|xp)\b")
_CO = re.compile(r"\bco(?:pol\w*|db[im]?)?\b")
_LEVEL = re.compile(
    r"\b(?:level|mag|amp|gain|power|pwr|s21|s12|db|pattern|rssi|snr|signal|directivity|volt|watt"
    r"|linear|loss|atten)|(?<=[a-z])db[im]?\b|gain|\b[mun]?w\b"
)
_OTHER = re.compile(
    r"phase|return|refl|swr|axial|ax ratio|efficien|\b(?:sim(?:ul\w*)?|uniform|s11|s22|rl|ar"
    r"|time\w*|date|t|temp\w*|humid\w*|idx|index|sample|point|row|no|nr|n|id|count|std\w*|noise"
    r"|arg|pha|phs|xpd|ang deg (?=\w)|speed)\b"
)
_LENGTH = re.compile(r"^[xyz]\b|\b(?:mm|cm|m|in|inch\w*|meters?|metres?)$")
_LINEAR = re.compile(r"\blin|volt|\b[mu]?v\b")
_WATTS = re.compile(r"\b([munμ]?)w(?:atts?)?\b")


class Role(Enum):
    """What a title says that its column is for."""

    UNKNOWN = auto()
    ANGLE = auto()
    LEVEL = auto()
    REAL = auto()
    IMAGINARY = auto()
    FREQUENCY = auto()
    POLARIZATION = auto()
    LABEL = auto()
    WORD = auto()
    LENGTH = auto()
    OTHER = auto()
    """Something that is known to be no level, such as a phase, a time or a return loss."""


@dataclass(frozen=True)
class Title:
    """A title in plain words, with the settings that it names taken out."""

    words: str
    frequency_ghz: float | None
    phi_deg: float | None

    @staticmethod
    def of(text: str) -> "Title":
        words = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:500])  # as in RealizedGain
        words = re.sub(r"(?<=[a-z])[-.]|[_()\[\]/\\:'\"]", " ", plain(words))
        words = re.sub(r"\b(co|copol|cross|xpol|cx)(?=\d)", r"\1 ", " ".join(words.split()))
        frequency_ghz = phi_deg = None
        if match := _FREQUENCY.search(words):
            frequency_ghz = round(_decimal(match[1]) * GHZ[match[2]], 9)
        elif (match := _LABELLED_FREQUENCY.search(words)) and (
            match[1] or _decimal(match[2]) >= 1e7
        ):
            frequency_ghz = round(_decimal(match[2]) * GHZ[match[1] or "hz"], 9)
        if match and frequency_ghz is not None:
            words = re.sub(r"\bfreq\w*[ =]*", "", words.replace(match[0], " "))
        if match := _PLANE.search(words):
            phi_deg, words = _decimal(match[1]), words.replace(match[0], " ")
        return Title(_OTHER_SETTING.sub(" ", words).strip(" -"), frequency_ghz or None, phi_deg)

    @property
    def role(self) -> Role:
        words = self.words
        has_db = bool(re.search(r"\bdb", words))
        if words in ("label", "word"):
            return Role[words.upper()]
        if re.match(r"f\b|fre[qk]|f[kmg]?hz|[kmg]?hz$|频率", words) and not has_db:
            return Role.FREQUENCY
        if re.search(r"\b(?:re|real)\b", words):
            return Role.OTHER if re.search("s11|s22|^ang", words) else Role.REAL
        if re.search(r"\b(?:im|imag|imaginary)\b", words):
            return Role.OTHER if re.search("s11|s22", words) else Role.IMAGINARY
        if _OTHER.search(re.sub(r"(?<=db) ?(?:,|and) ?phase", "", words)):
            return Role.OTHER
        if self.component or _LEVEL.search(words):
            is_phase = _ANGLE_UNIT.search(words) and not has_db and not re.search(NUMBER, words)
            return Role.OTHER if is_phase else Role.LEVEL
        if re.match(r"pol(?:ari[sz]ation)?(?:angle)?(?:deg)?\b", words):
            return Role.POLARIZATION
        if _LENGTH.search(words) and not _ANGLE_UNIT.search(words):
            return Role.LENGTH
        if self.frequency_ghz or self.phi_deg is not None:
            return Role.LEVEL
        return Role.ANGLE if _ANGLE.search(words) or _ANGLE_UNIT.search(words) else Role.UNKNOWN

    @property
    def component(self) -> str:
        """`co`, `cross`, or empty if the title doesn't say."""
        return "cross" if _CROSS.search(self.words) else "co" if _CO.search(self.words) else ""

    @property
    def polarization_deg(self) -> float | None:
        """The number in a title such as co_30_db."""
        match = re.search(NUMBER, self.words)
        is_named = match and self.role == Role.LEVEL
        return _decimal(match[0]) % 180 if match and is_named else None

    @property
    def level_unit(self) -> str | None:
        """The one of `levels.UNITS` that the title names."""
        if re.search(r"\bdb|db[im]?\b|\b(?:snr|rssi)\b", self.words):
            return DB
        if watts := _WATTS.search(self.words):
            return f"{watts[1].replace('μ', 'u')}w" if watts[1] else "watts"
        if _LINEAR.search(self.words):
            return POWER if re.search("power|gain", self.words) else FIELD
        return None

    @property
    def frequency_unit(self) -> str | None:
        match = re.search(r"([kmg]?hz)\b", self.words)
        return match[1] if match else None

    @property
    def is_angle(self) -> bool:
        """Whether it says only "angle", which may also mean a polarization or a phase."""
        return self.says(r"^angle(?: in)?(?: deg\w*| °)?$")

    @property
    def is_theta(self) -> bool:
        return bool(_THETA.search(self.words))

    @property
    def is_phi(self) -> bool:
        return bool(re.search(r"\bphi\b|φ", self.words))

    def says(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.words))


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))
