import sys

from backlightd.cli.main import main

sys.exit(main())
