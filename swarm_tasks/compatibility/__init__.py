"""Keeping released modules and names working after they have moved or have been renamed.

`moved_names.txt` lists the modules and their names, and `renamed_members.txt` the methods and
attributes of classes. An import hook applies both tables. The old paths therefore need no files,
and the source tree shows only today's layout. The package itself never uses an old name.
"""
