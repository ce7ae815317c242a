"""What a job does around its work: it starts, shares out its time, keeps checkpoints and writes its files."""
