"""Rerun a paper's experiments, print its tables and draw its figures."""

import argparse

from .. import reproduce
from ..main import add_commands


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_commands(parser, reproduce)
