"""The Pyomo side: the Follower block, algebra to data and back, the solver plugin."""
