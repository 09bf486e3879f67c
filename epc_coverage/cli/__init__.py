"""The `epc` command, one file per subcommand."""
