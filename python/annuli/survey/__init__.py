"""Surveys that measure many fish, and age some of them from each length class."""
