"""The equations of Zhang et al., arXiv:2411.11483, under their numbers there, with nothing added."""
