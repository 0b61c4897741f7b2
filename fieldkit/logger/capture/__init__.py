"""From a press or an arriving frame to rows on disk."""
