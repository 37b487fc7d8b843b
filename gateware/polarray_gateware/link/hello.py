"""The body of the reply to HELLO, in which the board describes itself."""

from polarray_formats import wire
from polarray_formats.image import IMAGE_VERSION
from polarray_formats.wire import Feature

from ..config import GatewareConfig


def hello_body(config: GatewareConfig) -> bytes:
    """Returns the bytes, which are fixed when the gateware is built."""
    profile = config.profile
    word_format, cycles = profile.word_format, config.chain_cycles
    features = Feature.SWEEP
    features |= Feature.LISTED_ANGLES * bool(word_format.listed_angles_deg)
    features |= Feature.LISTED_STATES * bool(word_format.listed_states)
    features |= Feature.ROWS * (profile.antenna.rows > 1)
    features |= Feature.FLASH * config.has_flash | Feature.READBACK * profile.wiring.readback
    sizes = wire.HELLO_REPLY.pack(
        protocol=wire.PROTOCOL_VERSION,
        features=features,
        elements=word_format.elements,
        states=word_format.states,
        bits_per_element=word_format.bits_per_element,
        capacity=profile.capacity,
        fingerprint=profile.fingerprint,
        image_version=IMAGE_VERSION,
        chunk_bytes=wire.CHUNK_BYTES,
        queue_bytes=wire.QUEUE_BYTES,
    )
    timing = wire.HELLO_TIMING.pack(
        clock_hz=config.clock_hz,
        settle=cycles.latch + cycles.settle + 1,
        shortest_step=config.shortest_step(checked=False),
        shortest_checked_step=config.shortest_step(checked=True),
        lanes=profile.wiring.lanes,
        chips=sum(profile.wiring.lane_chips),
    )
    rows = wire.HELLO_ROWS.pack(rows=profile.antenna.rows) if features & Feature.ROWS else b""
    return sizes + timing + rows
