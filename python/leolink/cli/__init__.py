"""The `leolink` command."""
