"""What is learnt from runs: bags, metrics, reports, identification and gain search."""
