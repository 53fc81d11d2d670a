"""The paper's update written again in CasADi, as a slow check on the compiled one."""
