from iadmm_gui.app import main

raise SystemExit(main())
