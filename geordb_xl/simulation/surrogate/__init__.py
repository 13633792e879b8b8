"""Active-learning kriging for slow models, audited on the true model. docs/methods.md describes the steps.

Here points are rows, as in scikit-learn: `u` is (points, dimension). Margins and responses are (cells, points).
"""
