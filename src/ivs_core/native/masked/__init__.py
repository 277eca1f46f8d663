"""Several instances of a native class side by side, each in a lane of the processor's vectors.

They share one workspace, in which each slot has a number for each lane. A *mask* says which lanes
are on the path that the code is taking. No lane's arithmetic depends on another's.
"""
