"""A scenario file as people type it."""

import pytest

from qstap_cirq import QstapError, QstapWarning, Scenario
from qstap_cirq.scenario.toml_file import load_scenario

MILLION = ["1,000,000", '"1,000,000"', "1.000.000", "1 000 000", "1'000'000", "1,000,000.0", "10^6"]
SLIPS = [
    *((f"pixels = {typed}", {"pixels": 10**6}) for typed in MILLION),
    ("pixels = 1,024  # a count has no decimals", {"pixels": 1024}),
    ("pixels = 2.5 x 10^6", {"pixels": 2_500_000}),
    ("training = 016", {"training": 16}),
    ("memory = qram", {"memory": "qram"}),
    ("memory = QRAM  # free", {"memory": "qram"}),
    ("memory = \u201cqram\u201d", {"memory": "qram"}),
    ('memory = "qram', {"memory": "qram"}),
    ("memory: 'qram',", {"memory": "qram"}),
    ("recycle = False\nshare_copies = YES", {"recycle": False, "share_copies": True}),
    ("error_budget = .01\nthreshold = 30.", {"error_budget": 0.01, "threshold": 30}),
    ("error_budget = 0,001", {"error_budget": 0.001}),
    ("error_budget = 1e\u22123;", {"error_budget": 0.001}),
    ("PIXELS = 64\nError-Budget = 0.1", {"pixels": 64, "error_budget": 0.1}),
    ("// mine\nVersion: 1\ndata bits = 12 ; wide", {"version": 1, "data_bits": 12}),
    ("[Split]\nDME = .5", {"split.dme": 0.5}),
    ("split = {dme = .5, search = 2}", {"split.dme": 0.5, "split.search": 2}),
    ("[HARDWARE]\nName = trapped-ion", {"hardware.name": "trapped-ion"}),
]


@pytest.fixture
def read(tmp_path):
    def load(text):
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        return load_scenario(tmp_path / "s.toml")

    return load


@pytest.mark.parametrize("text, settings", SLIPS)
def test_a_slip_is_read(text, settings, read):
    assert read(text) == Scenario(**settings)


@pytest.mark.filterwarnings("ignore::qstap_cirq.errors.QstapWarning")
def test_a_name_stays_as_it_was_typed(read):
    assert (
        read('[hardware]\nname = "1,000 # \u201cA\u201d"').hardware.name == "1,000 # \u201cA\u201d"
    )


@pytest.mark.parametrize(
    "text, message",
    [
        ("threshold = 1,500", "write threshold = 1500 or threshold = 1.500"),
        ("pixels = 1,00,0", "pixels must be a number"),
        ("pixels = 64 cells", "pixels must be a number"),
        ("error_budget = 1 %", "write error_budget = 0.01"),
        ("recycle = maybe", "recycle must be a valid boolean"),
        ("pixels = 4\nPIXELS = 8", "pixels is set twice"),
        ("pixels = 4\npixels = 8", "line 2, 'pixels = 8': this key is set twice"),
        ("pixels = 4\nmy notes", "line 2, 'my notes'.*such as pixels = 2"),
        ("Training 8", "write training = 8"),
        ("pixels =\n", "line 1, 'pixels ='"),
        ("[hardware\n", "line 1"),
        ("Pixles = 4", "did you mean 'pixels'"),
    ],
)
def test_what_cannot_be_read_is_named(text, message, read):
    with pytest.raises(QstapError, match=message):
        read(text)


def test_a_name_in_a_guessed_code_page(tmp_path):
    (tmp_path / "s.toml").write_text('hardware.name = "\u0420\u041b\u0421"', encoding="cp1251")
    with pytest.warns(QstapWarning) as caught:
        load_scenario(tmp_path / "s.toml")
    assert any("is not UTF-8" in str(item.message) for item in caught)


def test_a_point_that_may_mark_thousands(read):
    with pytest.warns(QstapWarning, match="for thousands, write pixels = 64000"):
        assert read("pixels = 64.000").pixels == 64
