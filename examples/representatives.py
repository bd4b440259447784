"""Sum up handwritten digits in twenty images, by facility location. Writes representatives.png."""

import matplotlib.pyplot as plt
from sklearn.datasets import load_digits

from subsetsel import SampleSelector

X, y = load_digits(return_X_y=True)
images, digits = SampleSelector(20, random_state=0).fit_resample(X[:600], y[:600])
print("digits shown:", *sorted(digits))

figure, panels = plt.subplots(2, 10, figsize=(8, 2), subplot_kw={"xticks": [], "yticks": []})
for axes, image in zip(panels.flat, images[digits.argsort()], strict=True):
    axes.imshow(image.reshape(8, 8), cmap="gray_r")
figure.savefig("representatives.png")
