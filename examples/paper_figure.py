"""Plot a recorded run as a figure that fits one column of a paper. It needs no ROS.

    python examples/paper_figure.py runs/my_floor figure.pdf

`swarm-tasks analyze --figures pdf` writes the report's figures. This example draws a custom
figure from the arrays of the analysis.
"""

import argparse

import matplotlib.pyplot as plt

import swarm_tasks as st

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("bag")
parser.add_argument("figure")
args = parser.parse_args()

run = st.analyze(args.bag)
# Font type 42 embeds TrueType fonts, because many publishers refuse Type 3 fonts.
plt.rcParams.update({"font.size": 8, "font.family": "serif", "pdf.fonttype": 42})
figure, axes = plt.subplots(figsize=(3.5, 2.2), layout="constrained")
for label, counts in (("by decision", run.counts), ("by position", run.counts_by_position)):
    if counts is not None:  # a bag without poses has no positions
        axes.step(run.times, st.misplaced(counts, run.target), where="post", label=label)
axes.set(xlabel="time (s)", ylabel="robots misplaced", xlim=(0, run.times[-1]))
axes.spines[["top", "right"]].set_visible(False)
axes.legend(frameon=False)
figure.savefig(args.figure, dpi=300)

print(run.verdict())  # read the verdict's warnings and notes before you publish a result
