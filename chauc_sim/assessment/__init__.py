"""Lines without a market: one line's assessment from its measured current, and forecast ratings."""
