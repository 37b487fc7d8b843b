"""Numbers from Chen et al., Engineering 16 (2022), and what they mean, worked out independently."""

WORDS = {
    0: 0x0E001000000F2C40,
    30: 0x2F11211121214E40,
    45: 0x2323222222213F62,
    60: 0x3233333333230273,
    90: 0x604F543444444440,
}

# Tables 1 and 3: each element's angle.
ANGLES = {
    0: [0, -45, 0, 0, 22.5, 0, 0, 0, 0, 0, 0, -22.5, 45, -90, 90, 0],
    30: [45, -22.5, 22.5, 22.5, 45, 22.5, 22.5, 22.5, 45, 22.5, 45, 22.5, 90, -45, 90, 0],
    45: [45, 67.5, 45, 67.5, 45, 45, 45, 45, 45, 45, 45, 22.5, 67.5, -22.5, 135, 45],
    60: [67.5, 45, 67.5, 67.5, 67.5, 67.5, 67.5, 67.5, 67.5, 67.5, 45, 67.5, 0, 45, 157.5, 67.5],
    90: [135, 0, 90, -22.5, 112.5, 90, 67.5, 90, 90, 90, 90, 90, 90, 90, 90, 0],
}

# Table 5 as printed, in decimal. It disagrees with the angles in 4, 5, 2, 0 and 13 elements.
CODES = {
    0: [0, 13, 0, 0, 1, 0, 0, 0, 0, 0, 0, 14, 2, 10, 5, 0],
    30: [2, 14, 1, 1, 2, 1, 1, 1, 2, 1, 2, 1, 5, 13, 5, 1],
    45: [2, 3, 2, 3, 2, 2, 2, 2, 2, 2, 2, 1, 3, 14, 7, 2],
    60: [3, 2, 3, 3, 3, 3, 3, 3, 3, 3, 2, 3, 0, 2, 7, 3],
    90: [7, 0, 5, 14, 6, 5, 3, 5, 5, 5, 5, 5, 5, 5, 5, 0],
}


def ring(state):
    """State k turns on diodes k-4 ... k+3 of 16."""
    return sum(1 << diode % 16 for diode in range(state - 4, state + 4))


def diodes(word):
    return [ring(int(digit, 16)) for digit in f"{word:016x}"]


def diodes_of_frame(bits):
    """Bit k of 256 lands at 255 - k = 8 x chip + output. An element has an even and an odd chip."""
    assert len(bits) == 256
    outputs = bits[::-1]
    return [
        sum(outputs[16 * element + 8 * (diode % 2) + diode // 2] << diode for diode in range(16))
        for element in range(16)
    ]


def every_state():
    """Sixteen words in which each element takes each state, and no two elements agree."""
    return [int("".join(f"{(turn + 3 * n) % 16:x}" for n in range(16)), 16) for turn in range(16)]


def _csv(columns, rows):
    lines = [["angle_deg", *columns], *([angle, *cells] for angle, cells in rows.items())]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


WORDS_CSV = _csv(["word"], {angle: [f"0x{word:016X}"] for angle, word in WORDS.items()})
ANGLES_CSV = _csv([f"e{n}_deg" for n in range(1, 17)], ANGLES)
CODES_CSV = _csv(
    [f"e{n}" for n in range(1, 17)],
    {angle: [f"{code:04b}" for code in codes] for angle, codes in CODES.items()},
)
