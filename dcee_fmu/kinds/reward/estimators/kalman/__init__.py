"""The default estimator. estimator.py has its sequence, and docs/theory/method.md its equations."""
