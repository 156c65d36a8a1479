"""Printing Markdown tables row by row, so that a long benchmark shows its results as they come."""


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles):
    """Prints the column titles and the separator line below them."""
    print_row(*titles)
    print_row(*["---"] * len(titles))
