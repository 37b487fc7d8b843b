import struct
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polarray import Entry, Table, WordFormat
from polarray_formats.image import pack_image, unpack_image
from polarray_formats.wire import FrameDecoder, encode_frame

MESSAGES = st.binary(min_size=1, max_size=246)


def test_a_frame_is_cobs_of_the_message_and_its_crc_32():
    assert encode_frame(b"123456789") == b"\0\x0e123456789\x26\x39\xf4\xcb\0"  # CRC 0xCBF43926
    assert encode_frame(b"\x11\0\0\x22\x33").startswith(b"\0\x02\x11\x01\x07\x22\x33")
    with pytest.raises(ValueError, match="250 bytes"):
        encode_frame(bytes(247))


@given(st.lists(MESSAGES, max_size=4), st.binary(max_size=600), st.integers(1, 50))
def test_messages_survive_junk_before_them_and_any_pieces(messages, junk, piece):
    data, decoder = junk + b"".join(map(encode_frame, messages)), FrameDecoder()
    pieces = (data[start : start + piece] for start in range(0, len(data), piece))
    assert [message for part in pieces for message in decoder.feed(part)] == messages


@given(MESSAGES, st.data())
def test_a_damaged_frame_gives_nothing(message, data):
    frame = bytearray(encode_frame(message))
    frame[data.draw(st.integers(1, len(frame) - 2))] ^= data.draw(st.integers(1, 255))
    assert FrameDecoder().feed(bytes(frame)) == []


def test_the_image_is_laid_out_as_documented():
    table = Table([Entry(0xABC, 179.99, "é"), Entry(0x123, label="xyz")], 3, 16)
    body = bytes.fromhex("01 02 03 0200 78563412  4f46 bc0a  ffff 2301  c3a900 78797a")
    image = struct.pack("<I", zlib.crc32(body)) + body
    assert pack_image(table, WordFormat(3, 16), 0x12345678) == image
    assert unpack_image(image, WordFormat(3, 16)) == table
    with pytest.raises(ValueError, match="CRC"):
        unpack_image(image[:-1] + b"!", WordFormat(3, 16))
