"""Jobs: their records in Redis, and their large values in blobs.

Every change of a record is one Lua script, so it happens whole or not at all. `keys` lists what
Redis holds. `Jobs` is the callers' side of the store, and `Steps` the workers'.
"""
