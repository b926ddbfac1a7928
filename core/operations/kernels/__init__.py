"""The compiled loops of the operations model. Times are whole minutes after the event."""
