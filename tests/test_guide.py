"""The planner's guide works as printed."""

import re
import shlex
from pathlib import Path

import pandas as pd

from tests.support import ROOT


def test_the_guide(dstt):
    page = (ROOT / "docs" / "guide.md").read_text("utf-8")
    blocks = re.findall(r"(?s)```(sh|text)\n(.*?)```", page)
    assert [kind for kind, _ in blocks].count("text") == 6
    printed = ""
    for kind, block in blocks:
        if kind == "text":
            assert block in printed
            continue
        for command in block.splitlines():
            printed = dstt(*shlex.split(command)[1:], code=2 * ("template" in command)).stdout
    assert list(pd.read_excel("template.xlsx"))[:2] == ["equipment", "49m"]
    assert Path("new-plan.png").read_bytes().startswith(b"\x89PNG")
    line = "XAA 15320 1000 #109"
    (exception,) = pd.read_excel("afternoon.xlsx").to_dict("records")
    assert (exception["day"], exception["line"], exception["language"]) == ("Tue", line, "Hin")
    lists = [pd.read_excel(f"{day}.xlsx") for day in ("tuesday", "thursday", "friday")]
    assert [rows["change"].tolist() for rows in lists] == [["moved"] * 3, ["added"], ["moved"] * 2]
    assert pd.read_excel("new-plan.xlsx", "moves")["id"].tolist() == [line]
    lost = pd.read_excel("short-plan.xlsx", "left out")["id"].tolist()
    assert lost == ["XBB 11780 0600 #107", "XCC 11905 1500 #108"]
