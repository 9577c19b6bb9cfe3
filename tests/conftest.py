import shutil

import pytest
from click.testing import CliRunner
from hypothesis import settings

from dstt_cli import StudyConfig, run_study
from dstt_cli.commands import cli
from tests.support import EXAMPLES

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def dstt(tmp_path, monkeypatch):
    """Runs the command line among copies of the examples, and checks its exit code."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0, stdin=None):
        words = arguments[0].split() + [str(word) for word in arguments[1:]]
        result = CliRunner().invoke(cli, words, input=stdin, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A finished study of all the paper's sizes, with few sequences. Copy it before changing it."""
    return run_study(StudyConfig(sequences=10), tmp_path_factory.mktemp("study"), jobs=2)
