import pytest

from qstap_cirq import QstapError, Scenario, estimate
from qstap_cirq.scenario.keys import KEYS, MEANT_BY
from qstap_cirq.scenario.ranges import axis, value_of
from qstap_cirq.scenario.toml_file import load_scenario

TEXT = '# größe\npixels = 2^20  # a size\nmargin = 0,5\nmemory = "qrom"\n\n[split]\ndme = 2\n'


@pytest.mark.parametrize(
    "given, size",
    [
        ("1e10", 10**10),
        ("2^34", 2**34),
        ("2**61", 2**61),
        ("10_000", 10**4),
        (1e10, 10**10),
        (1e30, 10**30),
        (2.0**70, 2**70),
        (str(2**60 + 1), 2**60 + 1),
    ],
)
def test_sizes(given, size):
    assert Scenario().updated({"pixels": given}).pixels == size


def test_one_pixel_past_a_large_power_of_two_takes_a_bit():
    assert (
        estimate(construction="qsvt", settings={"pixels": 2**60 + 1})[0].widths["pixel_bits"] == 61
    )


@pytest.mark.parametrize(
    "key, value, message",
    [
        ("pixles", 4, "unknown key 'pixles'; did you mean 'pixels'"),
        ("split.dmee", 4, "did you mean 'split.dme'"),
        ("pixels", -4, "pixels must be at least 1"),
        ("pixels", 0, "pixels must be at least 1"),
        ("pixels", "nan", "pixels must be a finite number"),
        ("pixels", 2.5, "pixels must be a whole number"),
        ("pixels", True, "pixels must be a number"),
        ("pixels", "1,000", "pixels must be a number"),
        ("pixels", "2^101", r"pixels is past the limit of 2\^100"),
        ("pixels", "999^9999", "pixels is too large"),
        ("pixels", "1e999999999", "pixels is too large"),
        ("pixels", "0^-1", "pixels must be a"),
        ("pixels", "__import__('os')", "pixels must be a number"),
        ("error_budget", 1, "error_budget is past the limit of 0.5"),
        ("memory", "qroom", "memory must be 'qrom', 'qroam', 'bucket-brigade' or 'qram'"),
        ("recycle", "maybe", "recycle must be a valid boolean"),
        ("hardware", "ion", "choose a preset with --hardware"),
        ("hardware.physical_error", -1, "hardware.physical_error must be greater than 0"),
        ("pixels", "40 dB", "pixels is not a ratio of powers"),
        ("w_crest", "1e9 dB", "w_crest is too large"),
        ("w_crest", "loud dB", "w_crest must be a number"),
        ("deadline_seconds", 0, "deadline_seconds must be at least"),
        ("version", 2, "version must be 1"),
        ("targets", "1e11", "targets .* cannot exceed pixels"),
        ("loading", 1, "only with a scene"),
    ],
)
def test_bad_settings_are_named(key, value, message):
    with pytest.raises(QstapError, match=message):
        estimate(settings={key: value})


def test_the_constructor_gives_the_same_errors():
    with pytest.raises(QstapError, match="did you mean 'training'"):
        Scenario(trainning=3)
    with pytest.raises(QstapError, match="pixels must be at least 1"):
        Scenario(pixels=0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_as_windows_saves_them(encoding, newline, tmp_path):
    (tmp_path / "s.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    wanted = Scenario(pixels=2**20, margin=0.5, memory="qrom", split={"dme": 2})
    assert load_scenario(tmp_path / "s.toml") == wanted


@pytest.mark.parametrize(
    "text, message", [("pixels 4", "not valid TOML.*line 1"), ("pixel = 4", "s.toml: unknown key")]
)
def test_bad_files(text, message, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(QstapError, match=message):
        load_scenario(tmp_path / "s.toml")


def test_every_key_is_documented(request):
    pages = "".join(
        (request.config.rootpath / "docs" / name).read_text()
        for name in ("scenario.md", "hardware.md")
    )
    assert [
        key for key in KEYS if f"`{key.split('.')[-1]}`" not in pages and f"`{key}`" not in pages
    ] == []


def test_hardware_keys_as_typed():
    typed = {
        "hardware.max_factories": "1e3",
        "hardware.factory_distances": "15,31",
        "memory": "QROM",
    }
    scenario = Scenario().updated(typed)
    assert (scenario.hardware.max_factories, scenario.hardware.factory_distances) == (
        1000,
        (15, 31),
    )
    assert scenario.memory == "qrom"


def test_channels_pulses_and_range_cells_make_the_pixels(tmp_path):
    (tmp_path / "s.toml").write_text("channels = 14\npulses = 16\nrange_cells = 1,000")
    scenario = load_scenario(tmp_path / "s.toml")
    assert scenario.pixels == 224_000 and scenario.updated({"pulses": 32}).pixels == 448_000
    assert scenario.updated({"pixels": 224_000}).pixels == 224_000
    assert Scenario(channels=14, pulses=16).pixels == 224
    with pytest.raises(QstapError, match="pixels is 1,024, but channels x pulses x range_cells"):
        scenario.updated({"pixels": 1024})
    with pytest.raises(QstapError, match=r"past the limit of 2\^100"):
        Scenario(channels=2**60, pulses=2**60)
    (found,) = estimate(scenario, construction="qsvt")
    assert found.t_count == estimate(settings={"pixels": 224_000})["qsvt"].t_count
    assert found.record["assumptions"]["pixels"] == {"value": 224_000, "source": "set"}


@pytest.mark.parametrize("text", ["40 dB", "40dB", '"40 dB"', "+40.0 db  # strong", "4e1 dB"])
def test_a_ratio_of_powers_may_be_in_decibels(text, tmp_path):
    (tmp_path / "s.toml").write_text(f"clutter_to_noise = {text}\ndiagonal_floor = -10 dB")
    assert load_scenario(tmp_path / "s.toml") == Scenario(clutter_to_noise=1e4, diagonal_floor=0.1)


def test_a_range_may_be_in_decibels():
    assert axis(Scenario(), "threshold", "10dB:30 dB:3") == [10, 100, 1000]


@pytest.mark.parametrize("key", [key for key in KEYS if key.endswith("_seconds")])
def test_a_key_in_seconds_takes_a_unit(key, tmp_path):
    times = {"50 ms": 0.05, "2\N{MICRO SIGN}s": 2e-6, "1e3ns": 1e-6, "2 Minutes": 120, ".1 h": 360}
    for text, seconds in times.items():
        assert value_of(Scenario(**{key: text}), key) == seconds
    (tmp_path / "a.toml").write_text(f"{key} = 50 ms")
    assert value_of(load_scenario(tmp_path / "a.toml"), key) == 0.05
    for wrong in ("5 m", "5 dB", "ms", "-1 ms", "1e308 years"):
        with pytest.raises(QstapError, match=key):
            Scenario(**{key: wrong})


def test_a_range_of_seconds_takes_units():
    found = axis(Scenario(), "hardware.cycle_seconds", "1us:100us:3")
    assert found == pytest.approx([1e-6, 1e-5, 1e-4])


def test_each_suggestion_is_a_key():
    assert {key for keys in MEANT_BY.values() for key in keys} <= KEYS.keys() - MEANT_BY.keys()
