import json

from tests.support.processes import betaspan


def test_an_import_by_command_is_undone_by_command_even_after_a_restore(tmp_path):
    first, second, path = tmp_path / "first", tmp_path / "second", tmp_path / "stock.csv"
    path.write_text("identifier,name,inspected_on,deck\nA,Mill,2020-05-01,7\n")
    assert "betaspan undo 1" in betaspan(first, "import", "bridges", path).stderr
    before = betaspan(first, "export", "bridges").stdout
    path.write_text("identifier,name,inspected_on,deck\nA,New mill,2021-05-01,4\nB,Ford,2021-06-01,6\n")
    job = json.loads(betaspan(first, "import", "bridges", path, "--json").stdout)["job"]
    betaspan(first, "backup", tmp_path / "backup.zip")
    betaspan(second, "restore", tmp_path / "backup.zip")
    result = json.loads(betaspan(second, "undo", job, "--json").stdout)
    assert (result["removed"], result["restored"], result["kept"]) == (3, 1, 0)
    assert betaspan(second, "export", "bridges").stdout == before
    again = betaspan(second, "undo", job)
    assert (again.returncode, "already undone" in again.stderr) == (2, True)
