"""Each notebook runs from top to bottom, and its own assertions hold."""

import nbformat
import pytest
from known import ROOT
from nbclient import NotebookClient
from shops import slow_unless

LESSONS = sorted((ROOT / "lessons").glob("*.ipynb"))


@pytest.mark.parametrize(
    "path", [slow_unless(path == LESSONS[0], path, id=path.stem) for path in LESSONS]
)
def test_lesson(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "clear its output"
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
    assert "## Exercises" in notebook.cells[-1].source
