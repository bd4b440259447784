"""Keep the features that predict new rows best, in a pipeline. Writes features.png."""

from sklearn.datasets import load_diabetes
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline

from subsetsel import FeatureSelectorCV

X, y = load_diabetes(return_X_y=True, as_frame=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=1)

selector = FeatureSelectorCV(8, choose="one_se", random_state=0)
pipeline = make_pipeline(selector, RidgeCV()).fit(X_train, y_train)

print("features:", *selector.get_feature_names_out())
print(f"R² on held-out rows: {pipeline.score(X_test, y_test):.2f}")
selector.plot().figure.savefig("features.png", dpi=90)
