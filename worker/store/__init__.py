"""Jobs in Redis. Every change is one Lua script, so it happens whole or not at all.

`lua/common.lua` lists the keys. `Jobs` is the callers' side of the store and `Steps` the workers'.
"""
