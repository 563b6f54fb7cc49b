"""The market clock, the message bus, messages and timeline events."""
