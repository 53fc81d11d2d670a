"""From a controller's commands to the joints' torques."""
