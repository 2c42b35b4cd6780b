local queues = {}
for _, queue in ipairs({ 'short', 'bulk' }) do
  local since = redis.call('ZRANGE', key('turns', queue), 0, 0, 'WITHSCORES')[2]
  queues[queue] = { waiting = total(queue), age = now - (since or now), processes = processes(queue) }
end
local memory = redis.call('INFO', 'memory')
local counters, fields = {}, redis.call('HGETALL', key('counters'))
for i = 1, #fields, 2 do counters[fields[i]] = fields[i + 1] end
return cjson.encode({
  queues = queues,
  counters = counters,
  active_jobs = total('active'),
  used_bytes = string.match(memory, 'used_memory:(%d+)'),
  eviction = string.match(memory, 'maxmemory_policy:(%S+)'),
})
