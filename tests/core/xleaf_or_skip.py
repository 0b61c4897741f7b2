"""The independent PROSAIL, which most machines can install only with a Fortran compiler."""

import pytest

xleaf = pytest.importorskip("xleaf", reason="xleaf is missing: install gfortran, then make bench")
