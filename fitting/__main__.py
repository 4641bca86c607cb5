"""``python -m fitting`` is the ``pipefit`` command."""

from fitting.cli.main import program

program()
