"""The GNU Radio blocks, one in each module. Use them as `leolink.<name>`."""
