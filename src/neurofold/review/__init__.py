"""Reviewing labels and detections in a browser: the queue, the viewer and their server."""
