"""Studies: fleets to measure on, two peers to measure against, and the tables."""

from uclab.benchmark.suites import fleet, jittered, ramped, repeated

__all__ = ["fleet", "jittered", "ramped", "repeated"]
