"""The methods that Kunori and Asano compare for facility location."""
