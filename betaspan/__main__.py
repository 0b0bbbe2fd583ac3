import sys

from betaspan.cli import main

sys.exit(main())
