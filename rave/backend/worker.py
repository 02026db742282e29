"""Compile one generated module in the current folder. It runs as a process of its own, as build tools expect."""

import gc
import sys


def main(name: str, flags: list[str]) -> None:
    gc.disable()  # the process is short, and Cython makes many objects
    from Cython.Compiler import Main
    from setuptools import Extension, setup  # type: ignore[import-untyped]

    if Main.compile(f"{name}.pyx").num_errors:  # type: ignore[no-untyped-call]
        sys.exit(1)
    extension = Extension(name, [f"{name}.c"], extra_compile_args=flags)
    setup(name=name, ext_modules=[extension], packages=[], script_args=["-q", "build_ext", "--inplace"])


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
