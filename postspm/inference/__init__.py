"""What the methods share: thresholds, intervals, selection, cluster tables, and the form of a finding."""
