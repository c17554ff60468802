"""The example notebook in a real kernel, with some cells more."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

from support import ROOT

MORE = {
    "failure": "%%odpac\nSHOW DT\nSHOW DTT\nENT DT 7",
    "after": "print(op['DT'])",
    "raised": "op.execute('RUN bogus')",
    "markup": "op.load('SITES', {'name': '<b>x</b>', 'lat': 1, 'lon': 2, 'height': 0})",
    "warning": "op.load('OBS', {'t': [1, 2], 'site': 'NEW', 'range': 7000})",
    "other": "%%odpac other\nLET step 5\nENT DT $step",
    "apart": "step = 9\n%odpac LET step 3\n%odpac ENT GATE $step\nprint(other['DT'], op['DT'], op['GATE'])",
    "taken": "%%odpac pd\nSHOW DT",
}


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", as_version=4)
    nbformat.validate(notebook)
    notebook.cells += [nbformat.v4.new_code_cell(source, id=name) for name, source in MORE.items()]
    folder = tmp_path_factory.mktemp("notebook")
    with pytest.MonkeyPatch.context() as patch:
        for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):  # the user's own profile and kernels stay out of it
            patch.setenv(name, str(folder))
        NotebookClient(notebook, allow_errors=True, resources={"metadata": {"path": folder}}).execute()
    return {cell.id: cell.outputs for cell in notebook.cells if cell.cell_type == "code"}


def html(outputs):
    return "".join(each.get("data", {}).get("text/html", "") for each in outputs)


def test_the_example_runs_and_shows_tables_and_figures(cells):
    example = [each for name, outputs in cells.items() if name not in MORE for each in outputs]
    assert [each for each in example if each.output_type == "error" or each.get("name") == "stderr"] == []
    assert "<table>" in html(cells["cell-7"]) and 'src="data:image/svg+xml' in html(cells["cell-8"])
    assert re.findall(r"<td>(RANGE|AZ|EL)</td>", html(cells["cell-10"])) == ["RANGE"]
    assert 0 < int(re.search(r"within (\d+) m", example[-1].text)[1]) < 1000


def test_a_failure_is_one_plain_message_after_what_went_before(cells):
    shown, error = cells["failure"]
    assert "DT = 60 s" in shown.data["text/plain"]
    (message,) = error.traceback
    assert message.startswith("InputError: line 3: unknown variable 'DTT'")
    assert cells["after"][0].text == "60.0\n"
    assert len(cells["raised"][0].traceback) == 1


def test_text_stays_text_and_warnings_are_shown(cells):
    assert "&lt;b&gt;x&lt;/b&gt;" in html(cells["markup"]) and "<b>" not in html(cells["markup"])
    assert '<p class="warning">warning: Sites without coordinates: NEW' in html(cells["warning"])


def test_a_cell_may_name_its_interpreter_and_dollars_are_odpacs(cells):
    assert "".join(each.get("text", "") for each in cells["apart"]).endswith("5.0 60.0 3.0\n")
    assert "pd is not an Interpreter" in cells["taken"][0].evalue
