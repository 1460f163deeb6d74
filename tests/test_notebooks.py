from pathlib import Path

import nbclient
import nbformat
import pytest

FOLDER = Path(__file__).parents[1] / "notebooks"
NAMES = sorted(path.name for path in FOLDER.glob("*.ipynb"))


def shows(notebook):
    """Whether each cell displays a result; progress bars and warnings come and go."""
    return [
        any(output.output_type != "stream" for output in cell.get("outputs", []))
        for cell in notebook.cells
    ]


def figures(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("name", NAMES)
def test_every_committed_cell_was_run_in_order(name):
    cells = [c for c in nbformat.read(FOLDER / name, as_version=4).cells if c.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert "error" not in {output.output_type for cell in cells for output in cell.outputs}


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_notebook_runs_and_draws_its_committed_figures(name, monkeypatch, tmp_path):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(FOLDER / name, as_version=4)
    committed, shown = figures(notebook), shows(notebook)
    for cell in notebook.cells:  # so that a figure counts only if it is drawn now
        cell.get("outputs", []).clear()
    nbclient.execute(notebook, cwd=tmp_path, timeout=900)
    assert figures(notebook) == committed > 0
    assert shows(notebook) == shown
