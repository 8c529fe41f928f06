from iadmm_gui.cli import main

raise SystemExit(main())
