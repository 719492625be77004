"""The manual's page, the notebook, and the examples on other projects' code."""

import base64
import re

import codigest as cg
import nbclient
import nbformat
import numpy as np
from support.engine import ENVIRONMENT, python
from support.manual import checkout, code_blocks
from support.paths import ROOT

EXAMPLES = ROOT / "examples/python"


def test_the_page(tmp_path):
    (tmp_path / "page.py").write_text("\n".join(code_blocks("docs/python.md", "python")))
    assert "controller.mine.gain" in python("page.py", cwd=tmp_path).stdout
    assert "TEST2" in (tmp_path / "paper.html").read_text()
    assert cg.Archive(tmp_path / "chemostat.h5")["main"].done.all()


def test_the_readme(tmp_path):
    (checkout(tmp_path) / "page.py").write_text("\n".join(code_blocks("README.md", "python")))
    assert "rmse_q_M" in python("page.py", cwd=tmp_path).stdout
    assert cg.Archive(tmp_path / "mine.h5")["MINE"].done.all()


def test_the_notebook(tmp_path):
    notebook = nbformat.read(EXAMPLES / "first_controller.ipynb", 4)
    client = nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}})
    client.execute(env={k: v for k, v in ENVIRONMENT.items() if k != "MPLBACKEND"})
    study, comparison, figure = (
        cell.outputs[-1].data for cell in notebook.cells if cell.get("outputs")
    )
    assert "MINE" in study["text/html"]
    assert re.search(r"rmse_q_M.*?<td>100</td>", comparison["text/html"], re.S)
    (tmp_path / "figure.png").write_bytes(base64.b64decode(figure["image/png"]))


def test_do_mpc_steers_our_plants_and_is_reported_beside_the_tube(tmp_path):
    keys = ["realizations=2", "scenario.days=8", "scenario.delivery.maize=0.6"]
    python(EXAMPLES / "do_mpc_controller.py", *keys, cwd=tmp_path)
    errors = cg.metrics(cg.Archive(tmp_path / "do-mpc.h5"))["rmse_q_M"]
    assert errors["DO_MPC", 0] < 0.6 * errors["PLAN", 0]
    page = (tmp_path / "do-mpc.html").read_text()
    assert "DO_MPC" in page and "TEST1" in page


def test_the_adm1_of_bsm2_python_agrees_with_ours_under_our_nmpc(tmp_path):
    python(EXAMPLES / "bsm2_plant.py", cwd=tmp_path)
    archive = cg.Archive(tmp_path / "bsm2.h5")
    theirs, ours = archive["theirs"], archive["nominal"]
    assert theirs.done.all() and theirs.settings["plant.model"] == "bsm2-python"
    assert theirs.settings["controller.kind"] == "classical"
    for name in ("q_M", "co2_ch4", "S2", "flow"):
        np.testing.assert_allclose(theirs.of_runs(name), ours.of_runs(name), rtol=1e-4)
