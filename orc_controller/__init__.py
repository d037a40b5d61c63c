"""What decides the voltages: the law, baselines, trajectories and the safety supervisor."""
