"""The public site: static pages and downloads of the published release."""
