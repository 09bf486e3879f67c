"""The parts of the law `balanced`: how two neighbours trade floor, and who trades with whom."""
