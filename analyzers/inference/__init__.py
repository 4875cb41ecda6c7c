"""Whether a finding could be luck."""
