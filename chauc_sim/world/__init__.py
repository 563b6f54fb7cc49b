"""The actual weather and load: synthetic climate, and downscaling in time and along lines."""
