"""The methods that Kotani, Yamaguchi and Masuda compare for the capacitated k-center."""
