import csv
import io

from fieldkit.cli.output import write_csv


def test_a_carriage_return_in_a_cell_does_not_end_its_row():
    out = io.StringIO()
    write_csv([{"id": "a\rb", "n": 1}], ["id", "n"], out)
    found = list(csv.reader(io.StringIO(out.getvalue(), newline="")))
    assert found == [["id", "n"], ["a\nb", "1"]]
