"""``python -m fitting`` is the ``pipefit`` command."""

import sys

from fitting.cli.main import main

sys.exit(main())
