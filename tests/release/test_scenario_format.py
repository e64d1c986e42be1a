"""What users have stored must open in every later release. Add cases here; never change one."""

import pytest

from qstap_cirq import estimate

VERSION_1 = """
version = 1
pixels = 2^20
training = 16
data_bits = 32
readout_bits = 8
memory = "qrom"
recycle = false
share_copies = true
gap_known = false
targets = 3
margin = 0.5
error_budget = 1e-3
threshold = 12
sigma_crest = 10
w_crest = 20
clutter_to_noise = 1e3
sigma_to_clutter = 2
condition = 5
diagonal_floor = 0.25
dme_constant = 1
classical_flops = 1e9
sigma_block_bits = 2
w_block_bits = 3
clock_bits = 12
angle_bits = 14
unit_copies = 1e20
degree = 99
numerator_bits = 21
denominator_bits = 9
counting_bits = 15
iterations = 400
rounds = 20
rotation_t = 150

[split]
search = 1
readout = 2
dme = 3
synthesis = 4
data = 1
inverse = 2
numerator = 3
denominator = 4

[hardware]
name = "lab"
physical_error = 5e-4
cycle_seconds = 2e-6
reaction_seconds = 3e-5
"""


@pytest.mark.slow
def test_scenario_version_1(tmp_path):
    (tmp_path / "old.toml").write_text(VERSION_1)
    found = estimate(tmp_path / "old.toml")
    assert len(found.scenario.model_fields_set) == 35
    assert (found.scenario.pixels, found.scenario.split.dme) == (2**20, 3)
    assert (found["qsvt"].widths["degree"], found["qsvt"].record["hardware"]) == (99, "lab")
