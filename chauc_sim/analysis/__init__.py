"""From the folder of a run, sweep or plan to frames and explanations. It only reads files."""
