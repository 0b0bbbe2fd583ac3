import json
import subprocess
import sys
import urllib.request
from collections import Counter

import pytest

from core import _later
from tests.support.data import nbi_text, shared
from tests.support.processes import betaspan, environment, serving


def output(home, *arguments):
    done = betaspan(home, *arguments)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_maryland_from_its_file_to_a_curve_for_every_rated_bridge(tmp_path):
    assert output(tmp_path, "import", "bridges", shared("nbi/MD17.txt"), "--json")["created"] == 5335
    counts = output(tmp_path, "assess", "--json")
    assert (counts["assessed"], counts["not_assessable"], counts["failed"]) == (5320, 15, 0)
    bridges = {row["identifier"]: row for row in output(tmp_path, "export", "bridges", "--format", "json")}
    assert Counter(row["condition"] for row in bridges.values()) == {"good": 1772, "fair": 3275, "poor": 288}
    known = bridges["100000010107010"]
    assert (known["year_built"], known["inspected_on"][:7]) == (1968, "2016-07")
    assert (known["latitude"], known["longitude"]) == pytest.approx((39.64931, -78.76123), abs=1e-5)
    assessments = output(tmp_path, "export", "assessments", "--format", "json")
    assert sum(row["beta"] is not None and row["level"] == "screening" for row in assessments) == 5320


def test_import_assess_and_serve_with_no_other_process(tmp_path):
    path = tmp_path / "county.txt"
    path.write_text(nbi_text({}, {"008": "2", "059": "X"}))
    refused = betaspan(tmp_path, "import", "bridges", path)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert 'county.txt, line 3, "SUPERSTRUCTURE_COND_059"' in refused.stderr
    assert output(tmp_path, "import", "bridges", path, "--skip-bad-rows", "--json")["rejected"] == 1
    assert output(tmp_path, "assess", "--json")["assessed"] == 1
    token = betaspan(tmp_path, "token", "robot").stdout.strip()
    with serving(tmp_path) as server:
        request = urllib.request.Request(f"{server.url}/api/v1/bridges/", headers={"Authorization": f"Token {token}"})
        with urllib.request.urlopen(request) as response:
            assert json.load(response)["results"][0]["assessment"]["level"] == "screening"
        assert server.username == "admin"


def test_calc_needs_no_database(tmp_path):
    done = betaspan(tmp_path / "unused", "calc", "series", "-", stdin='{"components": [{"beta": 3}]}')
    assert json.loads(done.stdout)["beta"] == pytest.approx(3)
    assert not (tmp_path / "unused").exists()


@pytest.mark.parametrize(
    ("arguments", "stdin", "words"),
    [
        (["calc", "series", "-"], "{", "line 1, column 2"),
        (["calc", "series", "-"], '{"components": [{"beta": NaN}]}', "components.0.beta"),
        (["calc", "series", "missing.json"], "", "missing.json"),
        (["calc", "sums", "-"], "{}", "The kinds are"),
        (["import", "bridges", "missing.csv"], "", "missing.csv"),
    ],
)
def test_refused_input_exits_with_2_and_no_traceback(tmp_path, arguments, stdin, words):
    done = betaspan(tmp_path, *arguments, stdin=stdin)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def test_each_kind_of_import_lists_its_own_options(tmp_path):
    bridges, loads = (betaspan(tmp_path, "import", kind, "--help").stdout for kind in ("bridges", "axle-loads"))
    assert all(word in bridges for word in ("--crs", "--condition-scale", "--skip-bad-rows", "deck_area_m2"))
    assert ("--site" in loads, "--crs" in loads) == (True, False)
    unknown = betaspan(tmp_path, "import", "tunnels", "--help")
    assert (unknown.returncode, "The kinds are" in unknown.stderr) == (2, True)


def test_a_command_with_nothing_to_do_loads_no_page_reader_or_solver(tmp_path):
    script = "import sys; from betaspan.cli import main; main(['assess']); print(*sys.modules)"
    betaspan(tmp_path, "export", "bridges")
    done = subprocess.run([sys.executable, "-c", script], env=environment(tmp_path), capture_output=True, text=True)
    loaded = set(done.stdout.split())
    assert "reliability.services.assessing" in loaded
    heavy = {"betaspan.urls", "scipy.special", "scipy.sparse", "rest_framework.views", "redis", "osmium", "highspy"}
    assert not loaded & heavy


def test_whatever_is_named_for_later_exists():
    assert len(_later._named) > 20
    _later.load_all()
