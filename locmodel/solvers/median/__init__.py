"""The min-sum form: facility location, the p-median and maximal cover."""
