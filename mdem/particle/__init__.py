"""The particle solver: discretisation, time step, stages and the choice of back end."""
