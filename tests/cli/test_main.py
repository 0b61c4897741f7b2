from tests.commands import fieldkit, written


def test_an_argument_that_is_no_text_is_named(db, tmp_path):
    fieldkit("plan", "import", written(tmp_path / "plan.csv", "plot\n1\n"), "--db", db)
    assert "UTF-8" in fieldkit("readings", "list", "--db", db, "--plot", "\udcff", code=1).stderr
