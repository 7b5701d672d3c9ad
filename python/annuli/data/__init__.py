"""Readers, and the validated tables that they return."""
