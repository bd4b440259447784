"""Which measurements are worth paying for? Writes priced_features.png. The prices are made up."""

from sklearn.datasets import load_diabetes
from sklearn.linear_model import LinearRegression

from subsetsel import FeatureSelector

X, y = load_diabetes(return_X_y=True, as_frame=True)
selector = FeatureSelector(
    budget=60,
    estimator=LinearRegression(),
    feature_groups={"lipid panel": ["s1", "s2", "s3", "s4", "s5"]},
    feature_costs={"age": 0, "sex": 0, "bmi": 2, "bp": 5, "lipid panel": 35, "s6": 12},
    random_state=0,
).fit(X, y)
print(selector.pareto_front_.to_frame()[["cost", "value", "labels"]].to_string())
print("for 10:", *selector.select_within(10).get_feature_names_out())

axes = selector.pareto_front_.plot()
axes.set(xlabel="cost per patient", ylabel="cross-validated R²")
axes.figure.savefig("priced_features.png")
