"""The `fieldkit` command, run in this process."""

import csv
import io

from click.testing import CliRunner

from fieldkit.cli.main import main


def fieldkit(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def table_of(*arguments):
    return list(csv.DictReader(io.StringIO(fieldkit(*arguments).stdout)))


def written(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path
