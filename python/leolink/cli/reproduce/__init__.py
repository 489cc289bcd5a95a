"""One module for each study of `leolink reproduce`, in the form of those in `commands`."""
