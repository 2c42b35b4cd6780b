"""Moment estimators: Yule-Walker and conditional least squares."""
