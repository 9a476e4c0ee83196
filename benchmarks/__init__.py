"""Measurements that the docs quote. None of them is a test."""

import os

from yawcast._startup import ONE_BLAS_THREAD

os.environ.update(ONE_BLAS_THREAD)
