"""Inputs past each limit, in a process that is capped at 1.5 GB and a minute of processor time."""

import os
import re
import resource
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Each thread would reserve address space.
os.environ.pop("SYMPY_CACHE_SIZE", None)  # The limits must hold with the cache that users have.
resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

import ivs_core as ivs  # noqa: E402


def problem(lagrangian="q_t^2 - q^2", more=""):
    text = f'lagrangian = "{lagrangian}"\nindependent = "t"\ndependent = "q"\n{more}'
    Path("p.toml").write_text(text)
    return ivs.read_problem("p.toml")


def table(text):
    Path("t.csv").write_text(text)
    return ivs.read_points("t.csv", ["x", "u"])


def long_run(steps):
    return problem().solve(initial={"t": 0, "q": 1, "q_t": 0}, h=0.1, steps=steps)


CASES = [
    (lambda: ivs.Lagrangian("q_t^2" + "+q" * 4_000_000, "t", ["q"]), "the limit is 8,000,000"),
    (lambda: problem("(" * 50_000 + "q_t" + ")" * 50_000), "nest|deep"),
    (lambda: problem("q_t^2 + 9^9^9^9"), "line 1"),
    (lambda: problem("q_t^2 + (1 + q)^1000000"), "line 1"),
    (lambda: problem(more='until = "1e999999999^9"'), "line 4"),
    (lambda: problem(more="#" * 1_000_000), "limit of 1 MB"),
    (lambda: problem(more="points = " + "[" * 100_000), "nested too deeply"),
    (lambda: problem(more="a." * 400_000 + "a = 1"), "nested too deeply"),
    (lambda: problem(more="[" + '"a".' * 200_000 + "a]"), "nested too deeply"),
    (lambda: problem(more="steps = " + "9" * 900_000), "thousands of digits"),
    (lambda: problem(more='h = "' + '\\"' * 400_000), "line 4"),
    (lambda: problem(more="[parameters]\n" + "".join(f"a{k}=1\n" for k in range(5000))), "1000"),
    (lambda: ivs.read_problem("/dev/zero"), "limit of 1 MB"),
    (lambda: ivs.read_points("/dev/zero", ["x", "u"]), "limit of 64 MB"),
    (lambda: table("x,u\n" + "1," * 5_000_000), "line 2: The line is longer"),
    (lambda: table("x,u\n" + ',"' * 1_000_000), "line 2: The line is longer"),
    (lambda: table("title\n" * 2_000_000), "Expected a header"),
    (lambda: long_run(10**12), "IVS_MAX_OUTPUT_GB.*every="),
    (lambda: long_run(5 * 10**7), "every="),
]

for number, (case, expected) in enumerate(CASES):
    try:
        case()
    except ivs.InputError as error:
        assert re.search(expected, str(error)) and len(str(error)) < 600, (number, str(error)[:600])
    else:
        raise AssertionError(f"Case {number} was accepted.")
print("all refused")
