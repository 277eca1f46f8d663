"""From the equations of a step to the machine code of its stepper."""
