"""Gives each of the gateware's signals its pin: from a pin map's keys, or from its platform."""

from typing import Any

from polarray_formats.errors import InputError, quoted
from polarray_formats.settings import Section, Settings

from .families import family_of
from .pinmap_keys import FlashSection, PinName, PinsSection
from .platforms import Pin, connector_pins, package_pin, resource_pins

CONNECTOR_ORDER = (
    *("ser0", "srclk", "rclk", "oe_n", "back0", "trigger_in", "trigger_out", "ready"),
    *("ser1", "ser2", "ser3", "", "back1", "back2", "back3", ""),
    *("ser4", "ser5", "ser6", "ser7", "back4", "back5", "back6", "back7"),
)
"""The signals that the free pins of `connectors` get, in order. Each row fills one Pmod."""

_NEEDED = ("uart_rx", "uart_tx", "srclk", "rclk", "oe_n", "ser0")
_FLASH_PINS = {"cs": "cs_n", "clk": "sck", "copi": "mosi", "cipo": "miso"}


class _Assignment:
    """The pins so far, by the name of their port. No pin is given out twice."""

    def __init__(self, platform: Any) -> None:
        self.pins: dict[str, Pin] = {}
        self._platform = platform

    def owner(self, pin: Pin) -> str | None:
        return next((port for port, own in self.pins.items() if own.name == pin.name), None)

    def give(self, section: Section, key: str, port: str, pin: Pin) -> None:
        if owner := self.owner(pin):
            section.fail(key, f"pin {pin.name} is given to both {owner} and {port}.")
        self.pins[port] = pin

    def give_keys(self, section: Section, prefix: str = "") -> None:
        """Gives out the pins that the keys name. A list's pins get ports with numbers."""
        for key in (x for x in section.key_names() if x not in ("connectors", "resource")):
            value = getattr(section, key) or ()
            for number, text in [("", value)] if isinstance(value, str) else enumerate(value):
                try:
                    pin = package_pin(self._platform, text)
                except InputError as error:
                    section.fail(key, error.cause, error.advice)
                self.give(section, key, f"{prefix}{key}{number}", pin)


def assign_pins(settings: Settings, platform: Any) -> dict[str, Pin]:
    """Returns the pin of each port. A key's own pin goes before the platform's or a connector's."""
    keys, found = PinsSection.checked(settings["pins"]), _Assignment(platform)
    uart, clock = resource_pins(platform, "uart"), resource_pins(platform, platform.default_clk)
    built_in = {"clk": clock.get(""), "uart_rx": uart.get("rx"), "uart_tx": uart.get("tx")}
    for port, pin in built_in.items():
        if pin and getattr(keys, port) is None:
            found.give(keys, port, port, pin)
    found.give_keys(keys)
    if settings["flash"].values:
        _assign_flash(FlashSection.checked(settings["flash"]), platform, found)
    try:
        listed = [x for name in keys.connectors for x in connector_pins(platform, name).values()]
    except InputError as error:
        keys.fail("connectors", error.cause, error.advice)
    free = [pin for pin in dict.fromkeys(listed) if not found.owner(pin)]
    for port, pin in zip(CONNECTOR_ORDER, free, strict=False):
        if port and not getattr(keys, port.rstrip("01234567")):
            found.give(keys, "connectors", port, pin)
    if not uart and platform.default_clk and not (keys.uart_rx and keys.uart_tx):
        advice = "Name two pins for a USB serial adapter, as uart_rx and uart_tx."
        keys.fail("uart_rx", "the board has no UART.", advice)
    for port in ("clk",) * (not platform.default_clk) + _NEEDED:
        if port not in found.pins:
            keys.fail("", f"the key {port.rstrip('0')} is missing.")
    return found.pins


def _assign_flash(keys: FlashSection, platform: Any, found: _Assignment) -> None:
    """Adds the flash's pins. Its /WP and /HOLD are held high, and a cell may give its clock."""
    found.give_keys(keys, "flash_")
    needed = {
        own: key
        for own, key in _FLASH_PINS.items()
        if key != "sck" or not family_of(platform).flash_clock_cell
    }
    pins = resource_pins(platform, keys.resource)
    if keys.resource and not needed.keys() <= pins.keys():
        flashes = [x for x, _ in platform.resources if "copi" in resource_pins(platform, x)]
        cause = f"the board has no flash {quoted(keys.resource)} with one data line each way."
        keys.fail("resource", cause, f"Its SPI resources are: {', '.join(flashes) or 'none'}.")
    for own, key in needed.items():
        if own not in pins:
            keys.narrowed(key, PinName)
        elif getattr(keys, key) is None:
            found.give(keys, "resource", f"flash_{key}", pins[own])
    for own in ("wp", "hold"):
        if own in pins:
            count = sum(port.startswith("high") for port in found.pins)
            found.give(keys, "resource", f"high{count}", pins[own])
