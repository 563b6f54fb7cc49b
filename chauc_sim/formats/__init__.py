"""Case folders, run folders and importers."""
