"""Where the voltages go: the simulated plant, the EtherCAT master and the virtual bus."""
