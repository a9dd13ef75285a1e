"""Sizes past which a file is refused. DepMap's largest matrix is about 1,700 x 230,000."""

FILE_BYTES = 8 << 30
