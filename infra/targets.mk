# The cluster's targets; see docs/how-to/deployment.md. The Makefile includes this file.
TARGET ?= cpu
IMAGE ?= localhost/neurofold:$(TARGET)
BASE ?=

.PHONY: stack stack-stop pipelines image image-test image-sbom cluster-test

stack: setup ## Start PostgreSQL, S3, MLflow and two Ray nodes as local processes
	$(BIN)/python -m infra.stack start

stack-stop: ## Stop them, and delete their data
	$(BIN)/python -m infra.stack stop

pipelines: setup ## Compile the pipelines into pipelines/compiled
	$(BIN)/python -m pipelines

image: ## Build the image with Buildah (TARGET=cpu or cuda, IMAGE, BASE, TORCH_BUILD)
	infra/build-image.sh $(TARGET) $(IMAGE) $(BASE)

image-test: image ## Build it and the example plug-in's image, and run studies inside each
	infra/test-image.sh $(IMAGE)

image-sbom: ## Write its bill of materials to dist/, in CycloneDX, with Syft
	infra/offline/sbom.sh $(IMAGE) dist/neurofold-$(TARGET).cdx.json

cluster-test: setup ## On a new kind cluster, go from nothing to a served champion
	infra/build-image.sh cpu localhost/neurofold:cpu $(BASE)
	PATH="$(CURDIR)/$(BIN):$$PATH" infra/test-cluster.sh
