"""Changing an earlier plan: `--keep`, `--once`, `--issued` and `--now`.

`replan.py` is the way in. It reads the kept plan as airings (`kept.py`), applies the lists that
were issued since (`orders.py`), decides which week changes (`week.py`), and fixes what has started
(`started.py`). What is left is an instance like any other, with some equipment barred to some
tasks. Afterwards it compares the new airings with the ordered ones.
"""
