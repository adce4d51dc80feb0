"""Whether torch can compute on the GPU that Ray has granted. Ray only counts cards."""

import os

from neurofold.errors import ServiceError

DECLARED_ONLY = "NEUROFOLD_GPU_DECLARED_ONLY"
"""Set on a node that declares a GPU which it lacks, to try out placement."""
REMEDY = (
    "GPU workers need the CUDA image, and for its CUDA 13 a driver of release 580 or later and a Turing or "
    "newer card; for older ones, build it with TORCH_BUILD=cu126. Or set compute.gpus_per_fold=0."
)


def gpu_fault() -> str | None:
    """Why torch cannot compute on a GPU in this process, or None if it can."""
    import torch

    if not torch.backends.cuda.is_built():
        return f"torch {torch.__version__} was built without CUDA"
    try:
        # A card that is too old counts as available, and fails only at its first kernel.
        torch.ones(2, device="cuda").sum().item()
    except RuntimeError as error:
        return f"torch {torch.__version__} says: {str(error).strip().splitlines()[0].rstrip('.')}"
    return None


def require_gpu() -> None:
    """Refuse to hold a GPU while training on one CPU thread."""
    if os.environ.get(DECLARED_ONLY):
        return
    if fault := gpu_fault():
        raise ServiceError(f"Ray granted a GPU that cannot be used: {fault}. {REMEDY}")
