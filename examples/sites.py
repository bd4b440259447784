"""Place eight depots so that the most customers have one within reach. Writes sites.png."""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import make_blobs

from subsetsel import Coverage, HybridSelector

customers, _ = make_blobs(800, centers=12, cluster_std=1.2, random_state=0)
sites, radius = np.random.default_rng(0).uniform(-10, 10, (150, 2)), 2.5
objective = Coverage.from_points(sites, customers, radius)
selector = HybridSelector(8, random_state=0).fit(objective)
print(f"{selector.best_value_:.0f} of 800 customers, and no more than {selector.upper_bound_:.0f}")

figure, axes = plt.subplots(subplot_kw={"aspect": "equal"})
axes.scatter(*customers.T, s=4, color="grey")
for site in sites[selector.best_subset_]:
    axes.add_patch(plt.Circle(site, radius, alpha=0.25))
figure.savefig("sites.png")
