"""Data with known truth: the paper's designs, and a cohort shaped like CCLE."""
