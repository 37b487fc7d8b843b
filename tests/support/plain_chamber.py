"""A chamber written out plainly, with none of polarray's code. It reads the board's real pins."""

import numpy as np

import paper
from polarray import Bench
from reference import LIGHT, Model

STATE_OF = {paper.ring(state): state for state in range(16)}
X_MM = (np.arange(16) - 7.5) * 30


class PlainChamber:
    """`turned` gives an element's real turn, in degrees, from the one that it was told."""

    def __init__(self, board, seed=0, noise_db=-60, errors=(0.5, 5), probe_deg=30, turned=None):
        self.board, self.random = board, np.random.default_rng([seed, 7])
        self.gain_db, self.phase_deg = (
            self.random.normal(size=(2, 16)) * np.c_[errors[0], errors[1]].T
        )
        self.feeds = 10 ** (self.gain_db / 20) * np.exp(1j * np.radians(self.phase_deg))
        self.noise, self.turned = 16 * 10 ** (noise_db / 20), turned or {}
        self.theta_deg, self.probe_deg, self.ghz = 0, probe_deg, 5.0
        self.x_mm, self.range_mm, self.readings = X_MM, 1e12, 0
        self.cable = 0.003 * np.exp(2j * np.pi * self.random.random())

    @property
    def model(self):
        return Model(
            feed_gain_db=self.gain_db, feed_phase_deg=self.phase_deg, frequency_ghz=self.ghz
        )

    def field(self):
        told = [22.5 * STATE_OF[lit] for lit in self.board.diodes]
        turns = [self.turned.get(n, lambda t: t)(t) for n, t in enumerate(told, 1)]
        theta = np.radians(self.theta_deg)
        nearer_mm = self.x_mm * np.sin(theta) - (self.x_mm * np.cos(theta)) ** 2 / (
            2 * self.range_mm
        )
        waves = self.feeds * np.exp(2j * np.pi * nearer_mm * self.ghz / LIGHT)
        return np.cos(theta) * waves @ np.cos(np.radians(np.subtract(turns, self.probe_deg)))

    def read(self):
        self.readings += 1
        noise = self.noise * complex(*self.random.normal(size=2)) / 2**0.5
        return self.cable * (self.field() + noise)

    def level(self):
        return 20 * np.log10(abs(self.read()))

    def bench(self, has_phase=True, moves=True, turns=True):
        return Bench(
            self.read if has_phase else self.level,
            lambda ghz: setattr(self, "ghz", ghz),
            (lambda angle: setattr(self, "theta_deg", angle)) if moves else None,
            (lambda angle: setattr(self, "probe_deg", angle)) if turns else None,
        )


def feed_errors(found, true):
    """The largest, in dB and in degrees, apart from a common factor."""
    logs = np.log(np.divide(found, true) / np.mean(np.divide(found, true)))
    logs -= logs.mean()
    return abs(logs.real).max() * 20 / np.log(10), np.degrees(abs(logs.imag).max())
