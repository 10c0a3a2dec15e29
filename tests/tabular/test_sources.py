"""A model's several tables, and the kinds of cell in them."""

import pandas as pd
import pytest

from pmlib import InputError, PmlibWarning
from pmlib.tabular.headers import Column
from pmlib.tabular.sources import read_tables


class TestModelTables:
    SCHEMAS = {  # noqa: RUF012
        "items": {"item": Column(), "cost": Column(numeric=True)},
        "rentals": {"item": Column(), "cost": Column(numeric=True)},
    }

    @pytest.mark.parametrize("cell", ["$1,200.50", "1.200,50 €", "1 200,5", "CHF 1'200.50"])
    def test_money(self, cell):
        frame = pd.DataFrame({"item": ["a"], "cost": [cell]})
        table = read_tables(frame, self.SCHEMAS, optional=["rentals"])["items"]
        assert table.numbers("cost").tolist() == [1200.5]

    def test_flags(self):
        frame = pd.DataFrame({"item": ["Yes", "1.0", "0,0", "", "maybe"], "cost": 1})
        table = read_tables(frame, self.SCHEMAS, optional=["rentals"])["items"]
        assert table.only(range(4)).flags("item").tolist() == [True, True, False, False]
        with pytest.raises(InputError, match=r"row 4.*neither yes"):
            table.flags("item")

    def test_a_missing_or_misspelt_table_is_noticed(self, tmp_path):
        for name in ("plan.csv", "plan.rental.csv"):
            (tmp_path / name).write_text("item,cost\na,1")
        with pytest.raises(InputError, match="no table 'rentals'"):
            read_tables(tmp_path / "plan.csv", self.SCHEMAS)
        with pytest.warns(PmlibWarning, match="'rental' is not read"):
            read_tables(tmp_path / "plan.csv", self.SCHEMAS, optional=["rentals"])

    def test_a_column_choice_can_name_its_table(self):
        frame = pd.DataFrame({"item": ["a"], "cost": [1], "fee": [2]})
        source = dict.fromkeys(self.SCHEMAS, frame)
        tables = read_tables(source, self.SCHEMAS, columns={"rentals.cost": "fee"})
        assert [table.numbers("cost")[0] for table in tables.values()] == [1, 2]

    def test_a_misspelt_option_is_refused(self):
        with pytest.raises(InputError, match="Did you mean 'sheet'"):
            read_tables(pd.DataFrame(), self.SCHEMAS, shet="a")
