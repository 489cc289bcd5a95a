"""Measurements of speed, memory and sensitivity: `tools/bench NAME`."""
