import sys

from mvconn.cli import main

sys.exit(main())
