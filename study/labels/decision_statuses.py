"""The statuses of a decision. They are apart from `study/decisions.py`, so that `export` need not load pandas."""

ACCEPTED, PENDING = "accepted", "pending"
STATUSES = (ACCEPTED, PENDING, "refused")
"""Only an accepted row moves a figure. The others are recorded."""
SYNONYMS = {
    "approved": ACCEPTED,
    "upheld": ACCEPTED,
    "rejected": "refused",
    "denied": "refused",
    "declined": "refused",
}
"""The other words that are read as a status."""
