"""The methods of Kishida, Yagiura and Ibaraki for set cover."""
