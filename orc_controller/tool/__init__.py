"""Work with the tool: steering it, feeling and setting its force, weighing, and damping a hanging load."""
