from linework.cli.main import main

main()
