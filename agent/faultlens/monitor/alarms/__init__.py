"""From scores to alarms: when to raise one, whom to blame, and what to say."""
