from orc_bringup.cli import main

main(prog_name="orc")
