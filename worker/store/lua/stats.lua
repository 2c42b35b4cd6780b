local queues = {}
for _, queue in ipairs({ 'short', 'bulk' }) do
  local since = now
  for _, owner in ipairs(redis.call('ZRANGE', key('turns', queue), 0, -1)) do
    since = math.min(since, (select(2, first_in_line(queue, owner))))
  end
  queues[queue] = { waiting = total(queue), age = now - since, processes = processes(queue) }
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
