"""Draw the rows that each objective of SampleSelector picks, for docs/rows.md."""

from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.datasets import make_blobs

from subsetsel import SampleSelector

centres, spreads = [[4, 4], [10, 5], [6, 10]], [0.8, 0.8, 1.4]
X = make_blobs([300, 120, 40], centers=centres, cluster_std=spreads, random_state=0)[0]
figure, panels = plt.subplots(1, 4, figsize=(10, 2.8), layout="constrained")
for axes, name in zip(panels, ["representative", "radius", "diverse", "features"], strict=True):
    chosen = SampleSelector(12, objective=name, random_state=0).fit(X).sample_indices_
    axes.scatter(*X.T, s=5, color="0.7")
    axes.scatter(*X[chosen].T, s=36, color="tab:red", edgecolor="white")
    axes.set(title=name, xticks=[], yticks=[], aspect="equal")
figure.savefig(Path(__file__).parents[2] / "docs" / "images" / "rows.png", dpi=100)
