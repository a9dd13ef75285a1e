"""A Cohort and Settings in, Results out."""
