# neurofold's image with this package added. See docs/how-to/plugins.md.
ARG BASE=localhost/neurofold:cpu

FROM ${BASE}
ARG PIP_INDEX_URL PIP_EXTRA_INDEX_URL PIP_FIND_LINKS PIP_CERT
USER 0:0
# The pins stop the package's own dependencies from replacing the image's libraries.
RUN --mount=type=bind,target=/plugin,rw pip install --no-cache-dir --constraint /lists/pins.txt /plugin
USER 1000:1000
