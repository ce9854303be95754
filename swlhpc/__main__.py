import sys

from swlhpc.cli import main

sys.exit(main())
