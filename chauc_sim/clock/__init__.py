"""The market clock, the message bus and the messages."""
