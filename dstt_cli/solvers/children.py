"""Child processes that run one function of ours, and talk through their standard streams."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import IO


def start(
    function: Callable[[], None],
    errors: IO[bytes] | int | None,
    environment: Mapping[str, str] | None = None,
) -> "subprocess.Popen[bytes]":
    """Call a module's function in a new Python. Raises OSError if there is none to start.

    With `errors` None it shares our standard error. `environment` is added to ours.
    """
    if not sys.executable or getattr(sys, "frozen", False):
        raise OSError("this Python does not know the path of its interpreter (sys.executable)")
    code = (
        "import sys; sys.path[:] = sys.argv[1:]; "
        f"from {function.__module__} import {function.__name__} as main; main()"
    )
    # In a session of its own, the child is out of reach of the terminal's Ctrl-C.
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=errors,
        env={**os.environ, **environment} if environment else None,
        start_new_session=True,
    )


def end(child: "subprocess.Popen[bytes]") -> None:
    """Kill a child, and close its pipes."""
    child.kill()
    for pipe in (child.stdin, child.stdout):
        with contextlib.suppress(OSError):
            assert pipe
            pipe.close()
    child.wait()
