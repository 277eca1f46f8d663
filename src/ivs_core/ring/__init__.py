"""An exact differential ring, in which zeros are proved and linear systems are solved."""
