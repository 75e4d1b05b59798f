"""The state, its prediction and its update; the trellis; from posterior to fix."""
