"""Runs one scenario and judges it by the simulated pins and true values.

This half of the campaign also runs under PyPy 3.9, so it imports nothing of `cellward`.
"""
