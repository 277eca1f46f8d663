"""Groups beyond the shipped ones, as a user would write them."""

from functools import cache

import ivs_core as ivs


def plane_motions(angle="phi", section=None, **more):
    c, s = f"cos({angle})", f"sin({angle})"
    action = [f"x*{c} - u*{s} + a", f"x*{s} + u*{c} + b"]
    return ivs.SymbolicAction(["x", "u"], {"a": 0, "b": 0, "phi": 0}, action, section, **more)


def _action(coordinates, parameters, *action):
    identity = {name.rstrip("*"): int(name.endswith("*")) for name in parameters.split()}
    return lambda: ivs.SymbolicAction(list(coordinates), identity, action)


def _flows(coordinates, *generators):
    fields = [generator.split(",") for generator in generators]
    return lambda: ivs.SymbolicAction.from_generators(list(coordinates), fields)


ON_AXIS = ["x[0] = 0", "u[0] = 0", "u[1] = 0"]

# A starred parameter is 1 at the identity.
CLOSED = {
    "translations": _action("xu", "a b", "x + a", "u + b"),
    "scaling": _action("xu", "s", "exp(2*s)*x", "exp(s)*u"),
    "scale factor": _action("xu", "a k*", "k*x + a", "sqrt(k)*u"),
    "galilei": _action("tq", "a b v", "t + a", "q + v*t + b"),
    "poincare": _action("tq", "a b r", "t*cosh(r) + q*sinh(r) + a", "t*sinh(r) + q*cosh(r) + b"),
    "lorentz": _action("tq", "v", "(t - v*q)/sqrt(1 - v^2)", "(q - v*t)/sqrt(1 - v^2)"),
    "euclid": plane_motions,
    "euclid from flows": _flows("xu", "1,0", "0,1", "-u,x"),
    "rational rotations": _action(
        "xu", "k", "((1 - k^2)*x - 2*k*u)/(1 + k^2)", "(2*k*x + (1 - k^2)*u)/(1 + k^2)"
    ),
    "similarity": _action(
        "xu", "a b s p", "exp(s)*(x*cos(p) - u*sin(p)) + a", "exp(s)*(x*sin(p) + u*cos(p)) + b"
    ),
    "equi-affine": _action("xu", "a b p* q r", "p*x + q*u + a", "r*x + (1 + q*r)/p*u + b"),
    "mobius on u": _action("xu", "a* b c", "x", "(a*u + b)/(c*u + 1)"),
    "sl2 from flows": _flows("xu", "1,0", "2*x,u", "x^2,x*u"),
    "rotations of a curve": _action("xu", "p", "x*cos(p) - u*sin(p)", "x*sin(p) + u*cos(p)"),
    "rotations in time": _action("txy", "p", "t", "x*cos(p) - y*sin(p)", "x*sin(p) + y*cos(p)"),
    "so3": _flows("txyz", "0,0,-z,y", "0,z,0,-x", "0,-y,x,0"),
    "se3 from flows": _flows("xuv", "1,0,0", "0,1,0", "0,0,1", "0,-v,u", "v,0,-x", "-u,x,0"),
    "half-plane from flows": _flows("txy", "0,1,0", "0,x,y", "0,x^2 - y^2,2*x*y"),
    "heisenberg": _action("txyz", "a b c", "t", "x + a", "y + b", "z + c + (a*y - b*x)/2"),
    "powers": _action("xu", "a k*", "x + a", "u^k"),
    "nonlinear section": lambda: plane_motions(
        section=["x[0] = 0", "exp(u[0]) = 1", "u[1] - u[0] + sin(u[1] - u[0])/2 = 0"]
    ),
    "angle section": lambda: plane_motions(
        section=["x[0] = 0", "u[0] = 0", "atan((u[1] - u[0])/(x[1] - x[0])) = 1/4"]
    ),
    "midpoint section": lambda: plane_motions(
        section=["x[0] + x[1] = 0", "u[0] + u[1] = 0", "u[1] = u[0]"]
    ),
}

NUMERICAL = {
    "cubic angle": lambda: plane_motions("phi + phi^3", ON_AXIS),
    "wavy angle": lambda: plane_motions("phi + sin(phi)/2"),
    "transcendental section": lambda: plane_motions(
        section=["x[0] = 0", "u[0] = 0", "u[1] + sin(u[1])/2 = x[1]/5"]
    ),
    "half-plane by matrices": _action(
        "txy",
        "a* b c",
        "t",
        "((a*x + b)*(c*x + (1 + b*c)/a) + a*c*y^2)/((c*x + (1 + b*c)/a)^2 + c^2*y^2)",
        "y/((c*x + (1 + b*c)/a)^2 + c^2*y^2)",
    ),
    "wavy scaling": _action("xu", "a s", "exp(2*s + sin(s))*x + a", "exp(s + sin(s)/2)*u"),
}


@cache
def zoo(name):
    return (CLOSED | NUMERICAL)[name]()
