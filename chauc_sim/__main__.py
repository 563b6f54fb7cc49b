"""`python -m chauc_sim` is `chauc`."""

from chauc_sim.cli.main import main

main()
