import sys

from cellward.cli import main

sys.exit(main())
