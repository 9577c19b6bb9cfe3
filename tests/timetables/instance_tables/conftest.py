import logging

import pytest

from dstt_cli import read_instance

VALUES = "equipment,49m,41m,31m,MW,LW\nAlder,90,80,70,5,\nBirch,50,40,30,,5\n"


@pytest.fixture
def read(tmp_path, caplog):
    """Reads tables from texts. Notes go to `caplog`."""
    caplog.set_level(logging.INFO, "dstt_cli")

    def read(tasks, values=VALUES, outages=None, **options):
        paths = []
        for name, text in (("tasks", tasks), ("values", values), ("outages", outages)):
            if text is not None:
                paths.append(tmp_path / f"{name}.csv")
                paths[-1].write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_instance(*paths, **options)

    return read
