"""Splitting as a whole method: its loop, its estimates of the error, its schedules and its search for rays.

It is array code, so that it runs on a GPU too. The engine's controller says when it runs, and the engine's
monitor judges its answers.
"""
