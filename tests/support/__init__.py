"""Builders and independent models that the tests share."""
