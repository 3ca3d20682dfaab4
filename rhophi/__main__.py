from rhophi.cli.main import main

main()
