"""Downloads from NeuroVault."""
