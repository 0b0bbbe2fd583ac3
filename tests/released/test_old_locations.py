import os
import subprocess
import sys
from importlib import import_module

import pytest

from core._old_locations import MODULES, NAMES
from tests.support.data import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def python(script, **options):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT, **options)


def test_every_old_module_gives_the_same_objects_as_its_new_one():
    for old, new in MODULES.items():
        module = import_module(old)
        for name, value in vars(import_module(new)).items() if new else ():
            if not name.startswith("_") and f"{old}.{name}" not in NAMES and f"{old}.{name}" not in MODULES:
                assert getattr(module, name) is value


@pytest.mark.parametrize("old", NAMES)
def test_every_name_that_left_its_module_is_found_with_a_warning(old):
    (module, _, name), (place, _, new_name) = old.rpartition("."), NAMES[old].rpartition(".")
    with pytest.warns(DeprecationWarning, match=name):
        assert getattr(import_module(module), name) is getattr(import_module(place), new_name)


def test_a_released_script_runs_without_django_and_is_told_where_its_module_went():
    done = python("from lcc.engine import hazus\nfrom lcc.calc.hazard import *\nprint(hazus.STATES[0], GAL_PER_G)")
    assert done.stdout.split() == ["slight", "980.665"]
    assert "<string>:1: DeprecationWarning: lcc.engine.hazus has moved to lcc.seismic.engine.hazus" in done.stderr


def test_setting_a_name_at_its_old_place_reaches_the_code_and_unknown_names_stay_unknown(monkeypatch):
    old = import_module("lcc.services.programmes")
    monkeypatch.setattr(old, "MAX_BRIDGES", 1)
    assert import_module(MODULES[old.__name__]).MAX_BRIDGES == 1
    assert not hasattr(old, "nothing")
    with pytest.raises(ModuleNotFoundError):
        import_module("lcc.services.nothing")


def test_another_package_called_reliability_is_named(tmp_path):
    (tmp_path / "reliability").mkdir()
    (tmp_path / "reliability" / "__init__.py").write_text("import matplotlib")
    script = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); from betaspan.cli import main; exit(main(['assess']))"
    done = python(script, env=os.environ | {"BETASPAN_HOME": str(tmp_path)})
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "make one for Betaspan alone" in done.stderr
