"""From a run folder to tables and explanations. Reads files only."""
