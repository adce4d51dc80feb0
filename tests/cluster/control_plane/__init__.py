"""The deployment on a real API server. There is no kubelet, so no pod runs."""
