from hfsolve.cli import main

main()
