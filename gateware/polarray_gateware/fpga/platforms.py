"""Finds a board's Amaranth platform, or makes one for a bare FPGA, and reads its pins."""

import importlib
import inspect
import pkgutil
from typing import Any, NamedTuple

import amaranth_boards
from amaranth.build import Pins, Platform, Subsignal
from amaranth.vendor import GowinPlatform, LatticePlatform, SiliconBluePlatform

from polarray_formats.errors import InputError, hint, quoted

from . import basys3

ICE40_DEVICES = ("up5k", "up3k", "u4k", "hx4k", "hx8k", "lp4k", "lp8k")
ECP5_DEVICES = ("12k", "25k", "45k", "85k", "um-25k", "um-45k", "um-85k", "um5g-45k", "um5g-85k")
"""The FPGAs that a pin map with no platform can name, as nextpnr names them."""
ON_THE_BOARD = "on the board"


class Pin(NamedTuple):
    """A pin of the FPGA's package, where it is on the board, and its settings in the platform."""

    name: str
    place: str = ""
    attributes: tuple[tuple[str, Any], ...] = ()


def named_platform(name: str) -> Any:
    """Returns the platform class of amaranth-boards that `module.Class` names."""
    module_name, _, class_name = name.partition(".")
    modules = [x.name for x in pkgutil.iter_modules(amaranth_boards.__path__) if not x.ispkg]
    if module_name not in (*modules, "basys3"):
        cause = f"amaranth-boards has no board {quoted(module_name)}."
        raise InputError(cause, hint(module_name, modules))
    is_own = module_name == "basys3"
    module = basys3 if is_own else importlib.import_module(f"amaranth_boards.{module_name}")
    classes = {
        own: value
        for own, value in vars(module).items()
        if inspect.isclass(value) and issubclass(value, Platform) and not inspect.isabstract(value)
        if value.__module__ == module.__name__
    }
    if not class_name and len(classes) == 1:
        (class_name,) = classes
    if class_name not in classes:
        choices = ", ".join(f"{module_name}.{own}" for own in classes)
        raise InputError(f"{quoted(name)} is not one platform.", f"Give one of {choices}.")
    try:
        classes[class_name]()
    except (TypeError, ValueError, AssertionError) as error:
        raise InputError(f"Amaranth can't use {class_name} as it is: {error}.") from None
    return classes[class_name]


def bare_platform(family: str, device: str, variant: str) -> Any:
    """Returns a platform class with no resources. `variant` is the package, or Gowin's die."""
    members: dict[str, Any] = {"resources": [], "connectors": [], "package": variant}
    if family == "gowin":
        members |= {"part": device, "family": variant, "_chipdb_device": variant}
        return type("Gowin", (GowinPlatform,), members | {"parse_part": lambda self: None})
    name = f"{'iCE40' if family == 'ice40' else 'LFE5'} {device}"
    members |= {"device": name, "_nextpnr_device_options": {name: f"--{device}"}}
    if family == "ice40":
        return type("Ice40", (SiliconBluePlatform,), members)
    members |= {"_nextpnr_package_options": {variant: variant}}
    return type("Ecp5", (LatticePlatform,), members | {"speed": "8" if "5g" in device else "6"})


def connector_pins(platform: Any, name: str) -> dict[str, Pin]:
    """Returns the pins of a connector such as `pmod_0`, in its own order, by their names on it."""
    connectors = {f"{x.name}_{x.number}": x for x in platform.connectors.values()}
    if name not in connectors:
        advice = f"There are: {', '.join(connectors)}." if connectors else "Give package pins."
        raise InputError(f"the board has no connector {quoted(name)}.", advice)
    return {
        own: Pin(package_pin(platform, pin).name, f"{name}:{own}")
        for own, pin in connectors[name].mapping.items()
    }


def package_pin(platform: Any, text: str) -> Pin:
    """Returns the pin that `text` names: as `connector:pin`, or by its name on the package."""
    connector, is_on_connector, own = text.partition(":")
    if not is_on_connector:
        return Pin(text.upper())
    pins = connector_pins(platform, connector)
    if own not in pins:
        raise InputError(f"{connector} has no pin {quoted(own)}.", f"It has: {' '.join(pins)}.")
    return pins[own]


def resource_pins(platform: Any, name: str | None) -> dict[str, Pin]:
    """Returns the single-ended pins of a resource by their subsignals' names, or under ""."""
    if (resource := platform.resources.get((name, 0))) is None:
        return {}
    found = {}
    for part in resource.ios if isinstance(resource.ios[0], Subsignal) else [resource]:
        if isinstance(pins := part.ios[0], Pins):
            given = {**resource.attrs, **part.attrs}.items()
            attributes = tuple((k, v(platform) if callable(v) else v) for k, v in given)
            pin = package_pin(platform, pins.names[0])
            place = pin.place or ON_THE_BOARD
            found["" if part is resource else part.name] = Pin(pin.name, place, attributes)
    return found
