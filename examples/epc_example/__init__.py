"""A partition law and a planner for epc_coverage, to copy from."""
