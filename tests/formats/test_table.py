import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhophi.core.errors import RhophiError
from rhophi.formats.table import parse_table, read_table

KNOWN = ("station", "x_m", "rho_a")
CLEAN = "station,x_m,rho_a\nÅs 1,0.5,120\n007,-12.25,1.5e3\n"


def columns(table):
    return (
        table.texts(table.find("station")),
        list(table.numbers(table.find("x_m"))),
        list(table.numbers(table.find("rho_a"))),
    )


EXPECTED = (["Ås 1", "007"], [0.5, -12.25], [120, 1500])


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    path = tmp_path / "table.csv"
    path.write_bytes(CLEAN.replace("\n", newline).encode(encoding))
    assert columns(read_table(path, "table", KNOWN)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace("-", "\N{MINUS SIGN}"),
        "Line 3, north to south; 2024\n\n" + CLEAN,
        "Line 3,,\n,,\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# " + CLEAN + "# the end\n",
        CLEAN.replace("rho_a\n", "rho_a\n,m,ohm m\n"),
        'Station  X (m)  RHO_A\n"Ås 1"  0,5  120\n007  -12,25  1,5E3',
        '"rho_a","x_m","station"\n"120","0,5","Ås 1"\n"1,5e3","-12,25","007"\n',
    ],
)
def test_ways_of_writing_one_table(text):
    assert columns(parse_table(text, "t.csv", KNOWN)) == EXPECTED


@pytest.mark.parametrize(
    "text", ["1 2 3\n4 5 6", "Site 12\n1\t2 3\n4\t5 6", "1,2,3,\n4,5,6,", "1, 2, 3\n4, 5, 6"]
)
def test_without_a_header(text):
    table = parse_table(text, "t.csv")
    assert (table.names, table.rows) == ((), [["1", "2", "3"], ["4", "5", "6"]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("x_m,rho_a\n", "no rows"),
        ("x_m,rho_a\n1O,2\n3,4\n5,6", "line 2, column x_m: '1O' is not a number"),
        ("1O,2,3\n3,4,5\n5,6,7", "line 1, column 1: '1O' is not a number"),
        ("x_m,rho_a\n1,2\n,4\n5,6", "line 3, column x_m has no value"),
        ("x_m,rho_a\n0,5,1,5\n2,5,3,5", "semicolons"),
        ("x_m\trho_a\n1,234\t5\n2\t6", "'1,234' could hold a decimal mark or a thousands"),
        ("x_m;rho_a\n1.234;5\n2;6", "'1.234' could hold a decimal mark or a thousands"),
        ("x_m;rho_a\n1.234;5,5\n2;6", "line 2, column x_m: '1.234' is unclear"),
        ("x_m\trho_a\n1.234\t5\n980\t6", "'1.234' could hold a decimal mark or a thousands"),
        ("x_m,rho_a\n#VALUE!,5\n2,6", "line 2, column x_m has no value"),
        ("x_m rho_a\n1 2\n3\n4 5", "line 3 has 1 values"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(RhophiError, match=message):
        parse_table(text, "t.csv", KNOWN).numbers(0)


def test_missing_values_are_nan_where_allowed():
    table = parse_table("x_m,rho_a\n1,\n2,NaN\n3,#N/A\n4,7\n5", "t.csv", KNOWN)
    np.testing.assert_array_equal(table.numbers(1, allow_missing=True), [np.nan, np.nan, np.nan, 7, np.nan])


@given(st.text('0123456789,;.\t "#e-x_m\n', max_size=60))
def test_any_text_gives_a_table_or_a_message(text):
    try:
        table = parse_table(text, "t.csv", KNOWN)
    except RhophiError:
        return
    assert {len(cells) for cells in table.rows} == {table.layout.column_count}


@pytest.mark.parametrize(
    ("content", "name", "warns"),
    [
        ("Åsö".encode("cp1252"), "Åsö", False),
        ("Åsö".encode() + b"\xff", "Åsö\N{REPLACEMENT CHARACTER}", True),
        ("Лесной".encode("cp1251"), "Ëåñíîé", True),
    ],
)
def test_doubtful_letters_give_a_warning(tmp_path, caplog, content, name, warns):
    (tmp_path / "t.csv").write_bytes(b"station,x_m\n" + content + b",1\n")
    assert read_table(tmp_path / "t.csv", "table", KNOWN).texts(0) == [name]
    assert ("save it as UTF-8" in caplog.text) == warns
