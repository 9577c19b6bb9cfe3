"""Finding users' functions: in files, in modules and in a notebook."""

import functools
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from dstt_cli import InputError, compare_study
from tests.support import read_csv

ONCE = "def {}(run):\n    run.evaluate(run.random_schedule())\n"
PROJECT = {
    "lab/mine.py": """
from __future__ import annotations
import dataclasses, functools, sys
import counting
from tools.deep import draw

@dataclasses.dataclass
class Settings:
    tries: int = 2

@functools.cache
def tries():
    return Settings().tries

def climb(run):
    import late
    counting.seen.append(run.seed)
    late.seen.append(run.seed)
    assert counting.seen == late.seen == [run.seed]
    print("a line of mine")
    for _ in range(tries()):
        run.evaluate(draw.one(run))

if __name__ == "__main__":
    sys.exit("run as a script")
""",
    "lab/counting.py": "seen = []",
    "lab/late.py": "seen = []",
    "lab/tools/deep/__init__.py": "",
    "lab/tools/deep/draw.py": "from . import how\none = how.one",
    "lab/tools/deep/how.py": "def one(run): return run.random_schedule()",
    "other/mine.py": ONCE.format("climb"),
    "other/random.py": "import random\nrandom.random()\n" + ONCE.format("greedy"),
    "package/__init__.py": "",
    "package/base.py": ONCE.format("once"),
    "package/methods.py": "from .base import once as inherited",
}
METHODS = [
    *("lab/mine.py:climb", "other/mine.py:climb", "other/random.py:greedy"),
    "package.methods:inherited",
]


def write_project():
    for name, text in PROJECT.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, "utf-8")
    return [f"--method={method}" for method in METHODS]


def own_evaluations(folder):
    rows = read_csv(Path(folder, "comparison_runs.csv"))
    return {(row["method"], row["evaluations"]) for row in rows if row["seed"]}


def test_files_and_modules_with_what_they_import(dstt, small, capfd):
    printed = dstt("compare --out out -q --no-pictures --jobs 1", small, *write_project()).stdout
    assert own_evaluations("out") == {
        ("climb (lab/mine.py)", "2"),
        ("climb (other/mine.py)", "1"),
        ("greedy (other/random.py)", "1"),
        ("inherited", "1"),
    }
    streams = capfd.readouterr()
    assert streams.err.count("a line of mine") == 8 and "of mine" not in printed + streams.out
    assert "counting" not in sys.modules and not list(Path().rglob("__pycache__"))


def test_what_cannot_be_imported_fails_with_its_traceback(dstt, small, shared_workers):
    Path("typo.py").write_text("def f(run:\n", "utf-8")
    Path("needs.py").write_text("x = 1\nimport no_such_library\n", "utf-8")
    methods = "typo.py:f", "needs.py:g", "anneal.py:aneal", "anneal.py:anneal"
    done = dstt("compare --out out -q --jobs 1", small, *(f"--method={m}" for m in methods), code=1)
    assert 'typo.py", line 1' in done.stderr and "SyntaxError" in done.stderr
    assert 'needs.py", line 2, in <module>\n    import no_such_library' in done.stderr
    assert "no function 'aneal'; did you mean 'anneal'?" in done.stderr
    assert done.stderr.count("with the seed") == 3 and "importlib" not in done.stderr
    assert "24 runs of f, g, aneal failed" in done.stderr and "--drop NAME" in done.stderr
    assert "g failed in 8 of 8 runs" in done.stdout
    gaps = {row["method"]: row["mean_gap"] for row in read_csv(Path("out/comparison.csv"))}
    assert [name for name, gap in gaps.items() if not gap] == ["f", "g", "aneal"]


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("anneal.py", "expected FILE.py:FUNCTION or MODULE:FUNCTION"),
        ("anneal.py:", "expected FILE.py:FUNCTION"),
        ("anneal.py:anneal(", "expected keywords such as"),
        ("anneal.py:anneal(1)", "expected keywords such as"),
        ("anneal.py:anneal(**{})", "expected keywords such as"),
        ("anneal.py:anneal(heat=1)(heat=2)", "expected keywords such as"),
        ("anneal.py:anneal(heat=1, heat=2)", "heat: it is given twice"),
        ("anneal.py:anneal(heat=open('out', 'w'))", "heat: expected a finite number, text in"),
        ("anneal.py:anneal(heat=high)", "not 'high'"),
        ("anneal.py:anneal(heat={'a', 'b'})", "heat: expected a finite number"),
        ("missing.py:f", "missing.py: No such file"),
        ("no_such_module.x:f", "there is no module 'no_such_module'"),
        ("a/b.ipynb:f", "neither a .py file nor"),
    ],
)
def test_a_method_that_names_nothing_is_refused_before_any_work(dstt, small, method, cause):
    error = dstt("compare --out out", small, "--method", method, code=2).stderr
    assert f"method {method}: " in error and cause in error and not Path("out").exists()


class Search:
    def __call__(self, run, tries=3):
        for _ in range(tries):
            run.evaluate(run.random_schedule())


def test_any_callable_with_a_name_of_its_own_or_a_given_one(small, tmp_path, shared_workers):
    methods = [Search(), functools.partial(Search(), tries=4), lambda run: Search()(run, 5)]
    compare_study(small, tmp_path, methods=iter(methods), jobs=1, pictures=False)
    assert own_evaluations(tmp_path) == {
        ("Search (own)", "3"),
        ("Search (own) 2", "4"),
        ("lambda", "5"),
    }
    named = {"random": methods[0], 7: methods[1]}
    compare_study(small, tmp_path, methods=named, fresh=True, jobs=1, pictures=False)
    assert own_evaluations(tmp_path) == {("random (own)", "3"), ("7", "4")}


NOTEBOOK = """
import dataclasses, functools, sys
import dstt_cli

@dataclasses.dataclass
class Settings:
    tries: int

@functools.lru_cache(maxsize=None)
def triangle(n):
    return n and n + triangle(n - 1)

settings = Settings(3)

def mine(run: dstt_cli.Run):
    for _ in range(triangle(settings.tries)):
        run.evaluate(run.random_schedule())
    settings.tries += 1

print(dstt_cli.compare_study(sys.argv[1], "out", methods=mine, jobs=1, pictures=False))
"""


def test_a_function_that_is_in_no_file(dstt, small):
    printed = subprocess.check_output([sys.executable, "-c", NOTEBOOK, small], text=True)
    assert printed.startswith("With 100 evaluations a run, ")
    assert own_evaluations("out") == {("mine", "6")}


CELL = """
import dataclasses, enum

class Kind(enum.Enum):
    ONE = 1

@dataclasses.dataclass
class Settings:
    tries: int = 3

settings, words = Settings(), {"a", "b", "c", "d"}

def helper(word):
    return word in {"x", "y", "z"} or word in words

def mine(run, step=0.5):
    return settings.tries + 7, helper("a"), Kind.ONE
"""
CHANGES = [
    ("= 3", "= 4"),
    ('"d"', '"e"'),
    ('"z"', '"w"'),
    ("0.5", "0.6"),
    ("+ 7", "- 7"),
    ("7", "8"),
]
SESSION = """
import os, sys
from dstt_cli.compare.user_methods.loading import read_methods

for cell in sys.argv[1:]:
    exec(compile(cell, f"cell {os.getpid()}", "exec"), names := {"__name__": "__main__"})
    print(read_methods(names["mine"])[0].identity.fingerprint)
"""


def test_a_notebooks_function_is_recognised_in_another_session_unless_it_has_changed():
    def fingerprints(hash_seed, *cells):
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        command = [sys.executable, "-c", SESSION, *cells]
        return subprocess.check_output(command, env=environment, text=True).split()

    unchanged, *changed = fingerprints("1", CELL, *(CELL.replace(*each) for each in CHANGES))
    assert fingerprints("2", f"# A comment.\n{CELL}") == [unchanged]
    assert len({unchanged, *changed}) == 1 + len(CHANGES)


@pytest.mark.parametrize(
    "arguments",
    [
        *({"methods": each} for each in (3, [None], {Search()}, {"": Search()}, Path("a.py"))),
        {"methods": lambda run, lock=threading.Lock(): None},  # noqa: B008
        *({"jobs": 0}, {"pictures": "no"}, {"progress": "no"}, {"scheduler": True}),
        *({"out": [Search()]}, {"study": None}, {"study": "nowhere"}),
        *({"groups": "1,1,1"}, {"group": 3}, {"budget": 0}, {"fresh": "no"}, {"drop": 3}),
    ],
)
def test_bad_arguments(small, tmp_path, arguments):
    with pytest.raises(InputError):
        compare_study(**{"study": small, "out": tmp_path} | arguments)
    assert not list(tmp_path.iterdir())
