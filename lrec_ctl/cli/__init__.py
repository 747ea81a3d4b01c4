"""The `lrec-ctl` command."""
