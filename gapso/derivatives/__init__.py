"""The only source of derivatives: those that the user gives, or else finite differences."""
