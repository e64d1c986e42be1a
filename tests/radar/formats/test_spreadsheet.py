"""Tables of text as pandas, R, MATLAB and spreadsheets write them."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qstap_cirq import QstapError, load_scene
from qstap_cirq.radar.formats.spreadsheet.cells import number
from tests.radar.known_scene import SIGMA, TABLE, W, check, says

LONE, HEADER, INDEX = "names no sigma", "read as a header", "read as an index"


def rows(delimiter=",", labels=("",) * 4, table=TABLE):
    cells = ([f"{z.real:g}{z.imag:+g}i" for z in row] for row in table)
    return "".join(f"{at}{delimiter.join(row)}\n" for at, row in zip(labels, cells, strict=True))


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("header, index", list(itertools.product([True, False], repeat=2)))
def test_pandas(header, index, delimiter, tmp_path):
    pd.DataFrame(TABLE).to_csv(tmp_path / "s.csv", sep=delimiter, header=header, index=index)
    guesses = [HEADER] * (header and not index) + [INDEX] * (index and not header)
    check(tmp_path / "s.csv", *guesses, LONE)


@pytest.mark.parametrize("columns, phrases", [(None, [LONE]), (["sigma", "w1", "w2"], [])])
def test_pandas_saved_twice(columns, phrases, tmp_path):
    pd.DataFrame(TABLE, columns=columns).to_csv(tmp_path / "s.csv")
    pd.read_csv(tmp_path / "s.csv").to_csv(tmp_path / "s.csv")
    check(tmp_path / "s.csv", *phrases)


@pytest.mark.parametrize("header, index", list(itertools.product([True, False], repeat=2)))
def test_pandas_in_two_files(header, index, tmp_path):
    for name, data in {"s.csv": pd.Series(SIGMA), "w.csv": pd.DataFrame(W)}.items():
        data.to_csv(tmp_path / name, header=header, index=index)
    guesses = [HEADER] * (header and not index) + [INDEX] * (index and not header)
    check(tmp_path / "s.csv", *guesses * 2, w_file=tmp_path / "w.csv")


R_NAMES = [f'"{n}",' for n in (1, 2, 3, 4)]
PARTS = "".join(",".join(f"{x:g}" for x in row) + "\n" for row in TABLE.view(float))
TEXTS = {
    "write.csv": ('"","V1","V2","V3"\n' + rows(",", R_NAMES), LONE),
    "write.csv twice": ('"X","X1","X2","X3"\n' + rows(",", R_NAMES), LONE),
    "write.table": ('"V1" "V2" "V3"\n' + rows(",", R_NAMES).replace(",", " "), LONE),
    "write.table, named": ('"sigma" "w.1" "w.2"\n' + rows(",", R_NAMES).replace(",", " "),),
    "R, no header": (rows(",", R_NAMES), INDEX, LONE),
    "filtered index": (rows(",", ["3,", "4,", "7,", "9,"]), INDEX, LONE),
    "row labels": (rows(",", ["a,", "b,", "c,", "d,"]), LONE),
    "writetable": ("Var1,Var2,Var3\n" + rows(), LONE),
    "writetable of a matrix": ("Var1_1,Var1_2,Var1_3\n" + rows(), LONE),
    "writetable of both": ("Var1,Var2_1,Var2_2\n" + rows(), LONE),
    "pandas' concat": ("sigma,0,1\n" + rows(),),
    "Excel": ("Column 1,Column 2,Column 3\n" + rows(), LONE),
    "counted from 1": ("1,2,3\n" + rows(), HEADER, LONE),
    "title": ("MATLAB export\n% run 3\n" + rows(), LONE),
    "units": ("sigma,w1,w2\nV,V,V\n" + rows(),),
    "units in brackets": ("sigma,w1,w2\n[m/s],[m/s],[m/s]\n" + rows(),),
    "units under Var1": ("Var1,Var2,Var3\n(V),(V),(V)\n" + rows(), LONE),
    "unknown units": ("sigma,w1,w2\nraw,raw,raw\n" + rows(), "skipped as units"),
    "units in names": ("sigma (mV),w1 [mV],w(2)\n" + rows(),),
    "a row of parts": ("sigma,,w1,,w2,\nre,im,re,im,re,im\n" + PARTS,),
    "pasted": ("```csv\nsigma,w1,w2\n" + rows().replace("0.5", "\uff10\uff0e\uff15") + "```\n",),
    "a stray column": ("sigma,w1,w2,w3 old\n" + rows(table=TABLE[:, [0, 1, 2, 2]]), "not used"),
    "no weights": ("sigma,w1,w2,weights\n" + rows(), "the weights are equal"),
    "sorted": ("pixel,sigma,w1,w2\n" + rows(",", R_NAMES[::-1]), "out of order"),
    "turned": (rows(",", ["sigma,", "w1,", "w2,"], TABLE.T),),
    "spaced": (rows("   ").replace("+", " + "), LONE),
    "C++": ("".join(" ".join(f"({z.real},{z.imag})" for z in r) + "\n" for r in TABLE), LONE),
}


@pytest.mark.parametrize("name", TEXTS)
def test_other_programs(name, tmp_path):
    text, *phrases = TEXTS[name]
    (tmp_path / "s.csv").write_text(text)
    check(tmp_path / "s.csv", *phrases)


def test_a_chosen_column_is_not_also_trained_on(tmp_path):
    (tmp_path / "s.csv").write_text("V1,V2,V3\n" + rows(table=TABLE[:, [1, 2, 0]]))
    check(tmp_path / "s.csv", sigma_var="V3", w_var="V")


def test_matlabs_ascii_whatever_its_suffix(tmp_path):
    np.savetxt(tmp_path / "s.mat", TABLE.real, "%16.7e", "")
    with says(LONE):
        assert np.array_equal(load_scene(tmp_path / "s.mat").w, W.real)


@pytest.mark.parametrize(
    "text, message",
    [
        ("0,1,2\n5,3,1\n2,2,7\n", "line 1 counts up by one, so it is ambiguous"),
        ("1,5,3\n2,8,1\n3,2,7\n", "the first column counts up by one, so it is ambiguous"),
        ("sigma,w1,w2\ndB,dB,dB\n" + rows(), "not decibels"),
        ("sigma (dBm),w1,w2\n" + rows(), "not decibels"),
        ("sigma,w1,w2\nV,mV,mV\n" + rows(), "different units"),
        ("sigma,w1,w2\nNA,NA,NA\n" + rows(), "line 2, column sigma: 'NA' is not a number"),
        ("sigma,w1\n" + rows(), "line 2: 0\\+2i is in a column with no name"),
        ("pixel,sigma,w1\n0,2,3\n1,4,5\nTotal,6,8\n", "line 4: its index is 'Total'"),
        (",0,1,2\n0,1.5,2,\n1,3.5,4,\n", "line 2: a value is missing"),
        ("sigma;w1\n1.234;2,5\n3;4\n", "1.234 is ambiguous"),
        ("sigma;w1\n1,234;2.5\n3;4\n", "1,234 is ambiguous"),
        ("sigma,,w1,,w2,\n" + PARTS, "column with no name"),
        ("sigma,w1,w2\n1,2,x\n3,4,y\n", "column w2: 'x' is not a number"),
        ("1.5 2.5 3.5 4.5\n1.5 2.5\n3.5 4.5\n", "line 2: column 3 is missing"),
    ],
)
def test_tables_that_are_refused(text, message, tmp_path):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(QstapError, match=message):
        load_scene(tmp_path / "s.csv")


@given(
    st.complex_numbers(allow_nan=False, allow_infinity=False),
    st.sampled_from(["{!r}{:+}j", "({!r}{:+}j)", "{:.17E}{:+.17E}i", "{!r} {:+}*I", "{!r}{:+}im"]),
    st.sampled_from(".,"),
)
def test_any_complex_number_is_read_back(value, form, point):
    assert number(form.format(value.real, value.imag).replace(".", point)) == value
