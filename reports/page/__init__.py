"""A report's parts, and its forms as a page, as files and as text."""
