"""Helpers for the tests: floors, oracles, stand-ins and rigs."""
