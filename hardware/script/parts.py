"""The kinds of part on the driver module: KiCad's symbol and footprint, and the maker's number."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """`prefix` starts a part's reference. A kind with no `number` is only copper, or a hole."""

    prefix: str
    value: str
    symbol: str
    footprint: str
    maker: str = ""
    number: str = ""


def _chip(value: str, symbol: str, footprint: str, package: str) -> Kind:
    return Kind("U", value, symbol, footprint, "Texas Instruments", f"SN{value}{package}")


def resistor(value: str) -> Kind:
    """Returns a resistor of 1% and 0.1 W. Its value is spelled as 220R or 4K7."""
    footprint = "Resistor_SMD:R_0603_1608Metric"
    return Kind("R", value, "Device:R", footprint, "Yageo", f"RC0603FR-07{value}L")


def _capacitor(value: str, number: str) -> Kind:
    return Kind("C", value, "Device:C", "Capacitor_SMD:C_0603_1608Metric", "Yageo", number)


def _connector(value: str, symbol: str, footprint: str, number: str, prefix: str = "J") -> Kind:
    return Kind(prefix, value, symbol, f"Connector_{footprint}", "Wurth Elektronik", number)


_SOT23_5 = "Package_TO_SOT_SMD:SOT-23-5"
_TWO_ROWS = "Connector_Generic:Conn_02x{:02}_Odd_Even".format
PMOD_SYMBOL = "Connector_Generic:Conn_02x06_Top_Bottom"
"""A Pmod's pins count along each row, and not in a zigzag as a header's do."""
_HEADER = "PinHeader_2.54mm:PinHeader_{}_P2.54mm_{}".format

REGISTER = _chip("74AHC595", "74xx:74HC595", "Package_SO:TSSOP-16_4.4x5mm_P0.65mm", "PWR")
DRIVER = _chip("74LVC245A", "74xx:74LS245", "Package_SO:TSSOP-20_4.4x6.5mm_P0.65mm", "PWR")
SCHMITT = _chip("74LVC1G17", "74xGxx:74LVC1G17", _SOT23_5, "DBVR")
OPEN_DRAIN = _chip("74LVC1G07", "74xGxx:74LVC1G07", _SOT23_5, "DBVR")
REGULATOR = Kind(
    "U",
    "NCP1117-3.3",
    "Regulator_Linear:NCP1117-12_TO252",
    "Package_TO_SOT_SMD:TO-252-2",
    "onsemi",
    "NCP1117DT33G",
)

DECOUPLING = _capacitor("100n", "CC0603KRX7R9BB104")
SMALL_CAPACITOR = _capacitor("68p", "CC0603JRNPO9BN680")
INPUT_CAPACITOR = Kind(
    "C", "10u", "Device:C", "Capacitor_SMD:C_0805_2012Metric", "Samsung", "CL21A106KAYNNNE"
)
OUTPUT_CAPACITOR = Kind(  # the regulator is stable only with some series resistance in it
    "C",
    "22u",
    "Device:C_Polarized",
    "Capacitor_Tantalum_SMD:CP_EIA-3528-21_Kemet-B",
    "Kyocera AVX",
    "TPSB226K010R0700",
)
FUSE = Kind(
    "F", "1.1A", "Device:Polyfuse", "Fuse:Fuse_1812_4532Metric", "Bourns", "MF-MSMF110/16-2"
)
CLAMP = Kind("D", "SMBJ6.0A", "Device:D_Zener", "Diode_SMD:D_SMB", "Littelfuse", "SMBJ6.0A")
P_FET = Kind(
    "Q", "AO3401A", "Device:Q_PMOS_GSD", "Package_TO_SOT_SMD:SOT-23", "Alpha & Omega", "AO3401A"
)
LED = Kind(
    "D", "green", "Device:LED", "LED_SMD:LED_0603_1608Metric", "Wurth Elektronik", "150060VS75000"
)

TERMINAL = Kind(
    "J",
    "5 V",
    "Connector:Screw_Terminal_01x02",
    "TerminalBlock_Phoenix:TerminalBlock_Phoenix_MKDS-1,5-2-5.08_1x02_P5.08mm_Horizontal",
    "Phoenix Contact",
    "1715721",
)
ELEMENT = _connector(
    "Element", _TWO_ROWS(10), "IDC:IDC-Header_2x10_P2.54mm_Vertical", "61202021621"
)
PLUG = _connector("Pmod in", PMOD_SYMBOL, _HEADER("2x06", "Horizontal"), "61301221021")
SOCKET = _connector(
    "Pmod out", PMOD_SYMBOL, "PinSocket_2.54mm:PinSocket_2x06_P2.54mm_Horizontal", "613012243121"
)
TRIGGERS = _connector("Triggers", _TWO_ROWS(3), _HEADER("2x03", "Vertical"), "61300621121")
JUMPER = _connector(
    "Jumper", "Jumper:Jumper_3_Open", _HEADER("1x03", "Vertical"), "61300311121", "JP"
)

TEST_POINT = Kind(
    "TP", "Test", "Connector:TestPoint", "TestPoint:TestPoint_THTPad_D1.5mm_Drill0.7mm"
)
POWER_FLAG = Kind("#FLG", "supply", "power:PWR_FLAG", "")
"""Tells KiCad's check of the schematic that a net gets its power through a connector."""
HOLE = Kind("H", "M3", "Mechanical:MountingHole", "MountingHole:MountingHole_3.2mm_M3")
