"""Many solves at once: where they run, and how those that are finished are kept."""
