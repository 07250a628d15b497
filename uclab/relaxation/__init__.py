"""Compile a model, and find how low its cost can be. This is the only way to HiGHS."""
