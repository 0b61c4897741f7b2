import csv
import io

from fieldkit.cli.output import write_csv, write_table


def test_a_carriage_return_in_a_cell_does_not_end_its_row():
    out = io.StringIO()
    write_csv([{"id": "a\rb", "n": 1}], ["id", "n"], out)
    found = list(csv.reader(io.StringIO(out.getvalue(), newline="")))
    assert found == [["id", "n"], ["a\nb", "1"]]


def test_a_table_tells_zero_from_no_value():
    out = io.StringIO()
    write_table([{"row": 0, "column": None, "flags": []}], ["row", "column", "flags"], out)
    assert out.getvalue().splitlines()[1].split() == ["0", "-", "-"]
