"""Fishing mortality from catch at length (Fu 2022)."""
