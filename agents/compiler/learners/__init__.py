"""Run a learner that is written in plain Python at the speed of compiled code, with the results of plain Python.

Python is the authority. It runs `begin`, the first update of each block, and any trial on which the compiled code
meets something that the two might treat differently.

- `handover`: hands each trial to the compiled code or to Python.
- `plain`: the learner in Python.
- `record`: its variables as compiled code holds them.
- `reading`: the names that `update` uses, and the values that it reads from outside.
- `translation`: compiles `update`, as it stands now, for such a record.
- `guards`: makes the compiled code give up where it might part from Python.
- `calls`: the two calls that numba has no words for.
"""
