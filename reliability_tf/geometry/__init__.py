"""Intervals, boxes, shapes and their boundaries."""
