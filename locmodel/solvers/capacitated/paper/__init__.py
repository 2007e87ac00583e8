"""The methods of Miyake et al. for the capacitated p-median."""
