"""What all components share."""

import os
from functools import partial

from kfp import dsl

IMAGE = os.environ.get("NEUROFOLD_IMAGE", "localhost/neurofold:cpu")

# The image has everything: a task installs nothing. Previews of artifacts would cost seconds a task.
component = partial(dsl.component, base_image=IMAGE, install_kfp_package=False, artifact_previews=False)
