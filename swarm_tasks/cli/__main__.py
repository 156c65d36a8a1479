from swarm_tasks.cli import main

raise SystemExit(main())
