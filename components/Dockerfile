# One image serves the pipeline steps, the Ray nodes, the MLflow server and the model server, so that all of
# them run the same code. Build it with `make image`, or `make image TARGET=cuda`.
#
# BASE is any Debian or Ubuntu image with Python 3.11 and its venv module. It needs no CUDA toolkit:
# PyTorch's wheels bring their own libraries, and the driver comes from the node.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS system
# DVC reads revisions with git, and KubeRay's probes call wget.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates git wget \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m venv /opt/neurofold \
    && useradd --uid 1000 --create-home neurofold \
    # KubeRay may start Ray from a login shell, which forgets the image's PATH.
    && echo "export PATH=/opt/neurofold/bin:${PATH}" > /etc/profile.d/neurofold.sh \
    # Without this file Ray asks the metadata addresses of three clouds where it is running.
    && echo '{}' > /home/neurofold/ray_bootstrap_config.yaml
ENV PATH=/opt/neurofold/bin:${PATH} \
    HOME=/home/neurofold \
    PYTHONUNBUFFERED=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1 \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL="" \
    MLFLOW_DISABLE_TELEMETRY=true \
    MLFLOW_MODEL_CATALOG_URI="" \
    DO_NOT_TRACK=true \
    DVC_NO_ANALYTICS=1 \
    DVC_STUDIO_OFFLINE=true \
    GX_ANALYTICS_ENABLED=false \
    AWS_EC2_METADATA_DISABLED=true

# The libraries depend on these two lists alone, so other edits to the project do not reinstall them.
FROM system AS lists
WORKDIR /project
COPY pyproject.toml constraints.txt components/list_requirements.py ./
RUN python list_requirements.py /lists

FROM system AS wheel
ARG PIP_INDEX_URL PIP_EXTRA_INDEX_URL PIP_FIND_LINKS PIP_CERT
WORKDIR /project
COPY pyproject.toml README.md LICENSE ./
COPY src src
RUN pip wheel --no-cache-dir --no-deps --wheel-dir /wheel .

FROM system AS cuda-libraries
ARG PIP_INDEX_URL PIP_EXTRA_INDEX_URL PIP_FIND_LINKS PIP_CERT
COPY --from=lists /lists /lists
# PyPI's torch is built for CUDA 13. Another build, such as cu126, needs its index in PIP_EXTRA_INDEX_URL.
ARG TORCH_BUILD=""
RUN sed "s/+cpu/${TORCH_BUILD:++$TORCH_BUILD}/" /lists/cpu.txt > /lists/torch.txt \
    && pip install --no-cache-dir --constraint /lists/pins.txt --requirement /lists/all.txt --requirement /lists/torch.txt \
    && python -c "import torch; assert torch.version.cuda, 'pip found a PyTorch without CUDA'"
# Torch would compile some operations with Triton as it runs, for which the image has no C compiler.
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility \
    TORCH_DISABLE_NATIVE_JIT=1

FROM cuda-libraries AS cuda
# Copied, since Buildah's cache does not notice a change in a mounted stage, and would keep the old code.
COPY --from=wheel /wheel /wheel
RUN pip install --no-cache-dir --no-deps /wheel/*.whl
USER 1000:1000
WORKDIR /home/neurofold
CMD ["neurofold", "--help"]

# PIP_EXTRA_INDEX_URL or PIP_FIND_LINKS must lead to PyTorch's CPU build.
FROM system AS cpu-libraries
ARG PIP_INDEX_URL PIP_EXTRA_INDEX_URL PIP_FIND_LINKS PIP_CERT
COPY --from=lists /lists /lists
RUN pip install --no-cache-dir --constraint /lists/pins.txt --requirement /lists/all.txt --requirement /lists/cpu.txt

FROM cpu-libraries AS cpu
COPY --from=wheel /wheel /wheel
RUN pip install --no-cache-dir --no-deps /wheel/*.whl
USER 1000:1000
WORKDIR /home/neurofold
CMD ["neurofold", "--help"]
