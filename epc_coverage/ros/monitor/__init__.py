"""The parts of monitor_node: markers, diagnostics and recording."""
