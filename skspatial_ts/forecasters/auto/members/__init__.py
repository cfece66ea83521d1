"""The models that an AutoSpatial weighs, each behind the protocol of `_member`."""
