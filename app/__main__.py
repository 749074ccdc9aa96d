from hfsolve._cli import main

main()
