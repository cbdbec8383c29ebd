"""The built-in geometry estimators. The pipeline finds them through entry points, like any other."""
