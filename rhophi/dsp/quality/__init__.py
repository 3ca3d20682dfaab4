"""The one way from an estimator's results to a report, with the checks that every method shares."""
