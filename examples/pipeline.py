"""Choose how many features to keep, and how to penalise them, in one grid search."""

from sklearn.datasets import load_diabetes
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline

from subsetsel import FeatureSelector

X, y = load_diabetes(return_X_y=True, as_frame=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)

pipeline = make_pipeline(FeatureSelector(4, random_state=0), Ridge())
grid = {"featureselector__budget": [2, 4, 6], "ridge__alpha": [0.01, 0.1, 1]}
search = GridSearchCV(pipeline, grid).fit(X_train, y_train)

print("settings:", search.best_params_)
print("features:", *search.best_estimator_[0].get_feature_names_out())
print(f"R² on held-out rows: {search.score(X_test, y_test):.3f}")
