"""`demo`: from the optimizer to the pins to the pattern."""

import re

import pytest

import paper
from polarray import InputError, Profile
from polarray.cli.main import main
from reference import Model
from shell import polarray


def test_the_demo_checks_every_word_and_reports_its_pattern(tmp_path):
    out = polarray("demo", cwd=tmp_path).out
    assert out.count("all 256 outputs are right: 128 diodes conduct") == 12
    rows = re.findall(r"(?m)^ +(\d+) +(0x\w+) +(\S+) +(\S+)", out)
    page = (tmp_path / "polarray-demo.html").read_text(encoding="utf-8")
    assert len(rows) == 12
    for angle, word, *levels in rows:
        expected = Model().figures(int(word, 16), int(angle))[:2]
        assert list(map(float, levels)) == pytest.approx(expected, abs=0.02)
        assert word in page


@pytest.mark.parametrize(
    ("method", "wrong", "cause"),
    [
        ("diodes", lambda word: [*paper.diodes(word)[:15], 1], "element 16 has the diodes"),
        ("word_of", lambda diodes: paper.WORDS[30], "other figures than the optimizer"),
    ],
)
def test_the_demo_fails_on_a_wrong_diode(monkeypatch, capsys, tmp_path, method, wrong, cause):
    monkeypatch.setattr(Profile, method, staticmethod(wrong))
    assert main(["demo", "--out", str(tmp_path / "demo.html")]) == 1
    assert cause in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_diodes_lead_back_to_their_word():
    profile = Profile.read()
    assert [profile.word_of(paper.diodes(w)) for w in paper.every_state()] == paper.every_state()
    with pytest.raises(InputError, match="element 2's diodes 0x0"):
        profile.word_of([paper.ring(0), 0])
