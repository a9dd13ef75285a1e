"""Error rates, coverage and power, on the paper's design and on the cohort in the files given."""
