"""Every reader of typed files, on the forms in which editors and spreadsheets save them."""

import re

import pytest

from rhophi.core.errors import RhophiError
from tests.support.inputs import AVG, COLUMNS, EDI, READINGS, RESPONSE, SITE, typed_inputs

INPUTS = typed_inputs()
SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "unmarked UTF-16": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252", "replace"),
    "carriage returns": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


def with_decimal_commas(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))


def in_other_case(text):
    header, _, body = text.partition("\n")
    return f"{header.upper()}\n{body}"


TABULATED = {
    "decimal commas": with_decimal_commas,
    "tabs": lambda text: text.replace(",", "\t"),
    "letter case": in_other_case,
    "title": lambda text: "Field day 3\n\n" + text,
    "code fence": lambda text: f"```\n{text}```\n",
    "wrapped heading": lambda text: re.sub(r"\A(\w+)[ _]([^,]+)|(frequency)_(hz)", wrap, text, count=1),
}


def wrap(found):
    return '"' + "\n".join(filter(None, found.groups())) + '"'


@pytest.fixture
def read(tmp_path):
    def read(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        result = INPUTS[name].read(tmp_path / name)
        if name == "columns.csv":
            return [(names, row) for names, _, samples in result for row in samples.T.tolist()]
        return result

    return read


@pytest.mark.parametrize("name", INPUTS)
def test_any_encoding_gives_the_clean_result(read, name):
    clean = read(name, INPUTS[name].content)
    assert clean
    for form, save in SAVED.items():
        assert read(name, save(INPUTS[name].content.decode())) == clean, form


@pytest.mark.parametrize("form", TABULATED)
@pytest.mark.parametrize("name", [name for name in INPUTS if name.endswith(".csv")])
def test_any_table_layout_gives_the_clean_result(read, name, form):
    text = INPUTS[name].content.decode()
    assert TABULATED[form](text) != text
    assert read(name, TABULATED[form](text)) == read(name, text)


def test_a_line_break_in_a_cell_stays_in_its_row(read):
    text = READINGS.replace("Mühle-1", '"by the ""old""\nmill"')
    first, *others = read("readings.csv", text)
    assert (first.station, first.rho_a, len(others)) == ('by the "old" mill', 1250.5, 2)
    with pytest.raises(RhophiError, match="line 5, column rho_a"):
        read("readings.csv", text.replace("12.75", "x"))


def test_a_sheet_with_all_its_empty_rows(read):
    assert read("coil.csv", RESPONSE + ",,\n" * 65_000) == read("coil.csv", RESPONSE)


def test_a_table_that_ends_within_a_row_is_pointed_out(read, caplog):
    read("readings.csv", READINGS[:-9])
    assert "middle of line 4" in caplog.text


def test_a_site_file_out_of_a_word_processor(read):
    typeset = re.sub(r'"(.*)"', "\u201c\\1\u201d", SITE).replace(" = ", "\xa0=\xa0")
    assert read("site.toml", typeset) == read("site.toml", SITE)


def test_an_avg_file_out_of_a_spreadsheet(read):
    assert read("sounding.avg", with_decimal_commas(AVG)) == read("sounding.avg", AVG)


def test_a_cut_edi_file_gives_no_shortened_number(read, caplog):
    whole = [(each.rho_a, each.phase_deg) for each in read("sounding.edi", EDI)]
    assert whole[1] == pytest.approx((9.25, 35.538), abs=1e-3)  # 0.2 |17.5 + 12.5i|^2 / 10 Hz
    for length in range(EDI.index(">ZXYR"), EDI.index(">END")):
        try:
            found = read("sounding.edi", EDI[:length])
        except RhophiError:
            continue
        assert [(each.rho_a, each.phase_deg) for each in found] in ([], whole)
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"), [("", "is empty"), (COLUMNS.replace(",", "_"), "two or more columns")]
)
def test_a_text_recording_without_columns(read, text, cause):
    with pytest.raises(RhophiError, match=cause):
        read("columns.csv", text)
