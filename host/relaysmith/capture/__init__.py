"""A scenario run on a bench, to records, scores and a report."""
