"""`fit(X, y)` for scikit-learn. Each builds an objective, and hands it to a selector."""
