"""The user's files that a run has imported, as a store holds them: each path with a digest.

A path is relative to the method's folder, so that a project can be moved or cloned. Only two kinds
stay absolute: that of an installed library, and that of a file which only a cluster's workers have.
"""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from dstt_cli.compare.user_methods.loading import file_digest, is_library, relative_path


def made_relative(digests: Mapping[str, str], folder: Path) -> dict[str, str]:
    """The files that a worker has reported, as they are to be stored."""
    stored = {}
    for path, digest in digests.items():
        is_in_the_project = os.path.isfile(path) and not is_library(path)  # noqa: PTH113
        stored[relative_path(path, folder) if is_in_the_project else path] = digest
    return stored


def moved(digests: Mapping[str, str], old_folder: Path, folder: Path) -> dict[str, str]:
    """Files that release 1.2.0 stored by absolute paths, as they are now to be stored."""
    here = {}
    for path, digest in digests.items():
        new_path = os.path.normpath(folder / relative_path(path, old_folder))
        here[new_path if file_digest(new_path) else path] = digest
    return made_relative(here, folder)


def changed_files(files: Iterable[tuple[str, str]], folder: Path, or_gone: bool) -> list[str]:
    """Those of the stored (path, digest) that have changed; with `or_gone`, or left the project."""
    changed = []
    for path, was in files:
        file = os.path.normpath(folder / path)
        now = file_digest(file)
        is_gone = not now and not Path(path).is_absolute()
        if now not in (was, "") or (is_gone and or_gone):
            changed.append(file)
    return sorted(changed)
