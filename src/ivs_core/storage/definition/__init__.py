"""A scheme's definition in JSON's types: to save with a run, and to tell schemes apart."""
