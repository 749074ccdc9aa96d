"""One scheduler over many engines, which share the best plan and the best bound."""
