from riskclear.cli.main import main

main()
