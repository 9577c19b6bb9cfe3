"""A notebook sets MPLBACKEND to a module that the tool's own environment may lack."""

import os
import re
import subprocess
import sys

import pytest

from tests.support import ROOT

NOTEBOOK = "module://matplotlib_inline.backend_inline"
DRAWING_MODULES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in (ROOT / "dstt_cli").rglob("*.py")
    if re.search(r"^\s*(from|import) matplotlib", path.read_text(encoding="utf-8"), re.MULTILINE)
)


def output_of(program, backend):
    environment = os.environ | {"MPLBACKEND": backend}
    done = subprocess.run(
        [sys.executable, "-c", program],
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("module", DRAWING_MODULES)
def test_every_module_that_draws_loads_with_an_unknown_backend(module):
    program = f"import os, {module}; print(os.environ['MPLBACKEND'])"
    assert output_of(program, "no_such_backend") == ["no_such_backend"]


@pytest.mark.parametrize("backend", [NOTEBOOK, "module://no_such_module"])
def test_pictures_are_drawn_without_the_backend(backend):
    program = """
from dstt_cli.files.canvas import Figure, Picture, drawing
with drawing([]):
    print(Picture.of("name", "caption", Figure()).pdf[:4].decode())
"""
    assert output_of(program, backend) == ["%PDF"]


def test_the_users_own_backend_and_settings_survive():
    program = """
from dstt_cli.files.canvas import drawing
import matplotlib
matplotlib.rcParams["font.size"] = 33
with drawing([]):
    pass
print(matplotlib.get_backend(), matplotlib.rcParams["font.size"])
"""
    assert output_of(program, "svg") == ["svg", "33.0"]
