"""Words that are packed as bytes stand for the same integers as a tuple."""

import random

import pytest

from qstap_cirq import QstapError
from qstap_cirq.bloqs import Table
from qstap_cirq.bloqs.loading.words import packed
from qstap_cirq.compiler.flattening import flatten
from qstap_cirq.names import MEMORIES


def random_words(count, bits):
    rng = random.Random(bits)
    return tuple(rng.getrandbits(bits) for _ in range(count))


@pytest.mark.parametrize("count", [1, 2, 8])
@pytest.mark.parametrize("bits", [1, 7, 8, 9, 64, 65, 216, 2**20 + 1])
def test_joined_words_are_their_digits_in_a_row(bits, count):
    words = random_words(16, bits)
    digits, wide = "".join(f"{word:0{bits}b}" for word in words), count * bits
    wanted = [int(digits[at : at + wide], 2) for at in range(0, len(digits), wide)]
    rows = packed(words, bits).joined(count)
    assert list(rows) == wanted and list(rows[1:]) == wanted[1:] and rows[-1] == wanted[-1]


@pytest.mark.parametrize("memory", MEMORIES)
def test_a_packed_table_has_the_same_gates(memory):
    def gates(data):
        load = Table(3, 5, data, memory, int(memory == "qroam"), unload="measured").load
        forms = load, load.adjoint(), load.controlled()
        steps = [step for form in forms for step in flatten(form)]
        return [(tuple(getattr(gate, "data", ())) or gate, qubits) for gate, qubits in steps]

    words = random_words(8, 5)
    assert gates(packed(words, 5)) == gates(words)


@pytest.mark.parametrize("data", [(0, 4), (0, -1), (0,), packed((0, 4), 3)])
def test_words_that_do_not_fit_are_refused(data):
    with pytest.raises(QstapError, match="words of 2 bits"):
        Table(1, 2, data)
