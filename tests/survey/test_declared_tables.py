"""The tables' declarations against the schema that the migrations make."""

import pytest

from rhophi.core.tables.registry import declared_tables
from rhophi.survey.database import open_database


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    with open_database(tmp_path_factory.mktemp("survey") / "survey.db") as opened:
        yield opened


def test_every_stored_table_is_declared_and_every_declared_one_stored(db):
    stored = {name.removeprefix("history_") for name in db.view_names() if name.startswith("history_")}
    assert stored == declared_tables().keys()


@pytest.mark.parametrize("name", declared_tables())
def test_the_columns_agree_in_name_order_and_type(db, name):
    table = declared_tables()[name]
    declared = [(key, int if each.kind is bool else each.kind) for key, each in table.columns.items()]
    assert declared == [each for each in db.table(name).columns_dict.items() if each[0] != "report_id"]
    assert table.title
    assert not table.description.startswith(table.row_type.__name__)  # as a row without a docstring has it
    assert all(each.label and each.meaning for each in table.columns.values())
