"""Bytes to arrays and tables, knowing no analysis."""
