from epc_coverage.cli.main import main

raise SystemExit(main())
