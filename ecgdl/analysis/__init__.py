"""One recording through the shipped models: measurements, events and findings."""
