"""Ray: from runs to do to their results."""
