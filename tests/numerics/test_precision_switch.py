"""JAX's 64-bit fault is mended, or else told."""

from types import SimpleNamespace

import jax
import pytest

import measurand as ms
from measurand.numerics import precision_switch
from measurand.numerics.compiled import load_jax


def test_the_installed_jax_is_left_without_the_fault():
    assert not precision_switch._has_fault(load_jax())


def test_a_jax_with_the_fault_and_without_the_hook_is_told():
    faulty = SimpleNamespace(
        __version__="9.9",
        _src=SimpleNamespace(),
        enable_x64=lambda _: jax.enable_x64(True),
        make_jaxpr=jax.make_jaxpr,
    )
    with pytest.warns(ms.MeasurandWarning, match="JAX 9.9 mixes up .* pip install"):
        precision_switch.mend_conversion(faulty)
