import sys

from backlightd.main import main

sys.exit(main())
