"""PyTorch's tensors go in and come out of every kernel. `.ci/pytorch` installs it."""

import numpy as np
import pytest

import bspm
from bspm.diagnosis import comparison
from bspm.diagnosis.catalogue import KERNELS, torso
from gpu_kernels.backend import backend_of

torch = pytest.importorskip("torch")


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_torch_gives_numpys_values_as_a_tensor(kernel):
    signals = kernel.signals(16)
    found = kernel.run(torch.tensor(signals))
    assert isinstance(found, torch.Tensor)
    assert comparison._first_problem(kernel, signals, backend_of(found)) is None


@pytest.mark.parametrize(
    "made",
    [
        lambda x: x.requires_grad_(),
        lambda x: x.T.contiguous().T,
        lambda x: x.to(torch.int16),
        lambda x: x.to(torch.bfloat16),
        lambda x: x.to(torch.float64),
    ],
    ids=["with gradient", "transposed", "int16", "bfloat16", "float64"],
)
@pytest.mark.parametrize("where", [None, "numpy"])
def test_torch_tensors_are_read_as_users_have_them(made, where):
    signals = torso(8)
    tensor = made(torch.tensor(1000 * signals / np.abs(signals).max()))
    expected = bspm.wavelet_df(tensor.detach().double().numpy(), 500).df
    np.testing.assert_allclose(bspm.wavelet_df(tensor, 500, backend=where).df, expected, atol=0.02)
