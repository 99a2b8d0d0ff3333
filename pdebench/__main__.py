"""`python -m pdebench`."""

from pdebench.cli import main

raise SystemExit(main())
