"""The loop, the proof, the presets, steering and limits."""
