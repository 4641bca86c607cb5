"""Bytes → table → column roles → SI measurements."""
