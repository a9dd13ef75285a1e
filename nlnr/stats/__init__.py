"""The statistics: arrays in, arrays out. Matrices hold one feature a row."""
