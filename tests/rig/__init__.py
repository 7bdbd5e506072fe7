"""What the tests and benchmarks stand on: private servers, a real agent process, and simulated plants."""
