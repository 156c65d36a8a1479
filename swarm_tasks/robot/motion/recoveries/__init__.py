"""What a robot does when it makes no progress. Each recovery has a file of its own.

`sequence.py` lists the recoveries in the order in which they are tried. To add a recovery, derive
a class from `Recovery` in `recovery.py`, and insert it into that list.
"""
