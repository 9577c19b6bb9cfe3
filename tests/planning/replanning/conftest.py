import shutil
from pathlib import Path

import pytest


@pytest.fixture
def case(dstt):
    """Runs a command among the small cases. `plan.csv` has A on TX2 and B on TX1, daily."""
    shutil.copytree(Path(__file__).parent / "cases", Path(), dirs_exist_ok=True)

    def run(command, *more, code=0):
        return dstt(f"{command} --values values.csv", *more, code=code)

    return run
