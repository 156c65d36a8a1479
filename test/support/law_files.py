"""Law files for tests."""

#: Four times the paper's `proportional`.
PROPORTIONAL = """\
def signed_rate(source, destination):
    return 4 * (destination.target * source.share - source.target * destination.share)
"""
#: A surplus flows along each edge, and so reaches a region whose neighbours' targets are 0.
DIFFUSION = """\
def signed_rate(source, destination):
    surplus = (source.share - source.target) - (destination.share - destination.target)
    return max(surplus, 0) / source.share
"""


def law_file(folder, text=PROPORTIONAL, name="mine"):
    """Writes a law file, and returns its path."""
    folder.mkdir(exist_ok=True, parents=True)
    (path := folder / f"{name}.py").write_text(text, encoding="utf-8")
    return path


def watched_law_file(folder, text=PROPORTIONAL, name="mine"):
    """Returns the path of a law file, and the path of a file that it creates when it is run."""
    trace = folder / f"{name}.was_run"
    return law_file(folder, f"open({str(trace)!r}, 'w').close()\n{text}", name), trace
