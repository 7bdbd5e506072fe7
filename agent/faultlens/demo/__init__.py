"""The demo: a simulated pump, an embedded broker, and the real agent."""
