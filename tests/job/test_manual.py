import re
import shutil
from pathlib import Path

from swlhpc import results
from swlhpc.job.reference import updated

ROOT = Path(__file__).parent.parent.parent
PAGE = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
RESULT = ROOT / "tests" / "fixtures" / "format-1" / "finished.h5"


def test_the_column_reference_is_in_step():
    assert updated(PAGE) == PAGE, "run: python tools/update_columns.py"


def test_every_attribute_is_described():
    assert [name for name in results.load(RESULT).attributes if f"`{name}`" not in PAGE] == []


def test_the_example_runs(tmp_path, monkeypatch):
    shutil.copy(RESULT, tmp_path / "quickstart.h5")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search("```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert list(names["density"].round(6)) == [0.1, 0.3]
    assert names["trimers"].shape == (2,)
