-- A worker's heartbeat, which also does the store's housekeeping.
local processes_key = key('processes', args.queue)
redis.call('ZREMRANGEBYSCORE', processes_key, '-inf', now)
for _, name in ipairs(args.processes) do
  redis.call('ZADD', processes_key, now + args.alive_seconds, name)
end

local function overdue(name)
  return redis.call('ZRANGE', key(name), '-inf', now, 'BYSCORE', 'LIMIT', 0, 500)
end

local lost = {}
for _, lease in ipairs(args.reclaim and overdue('leases') or {}) do
  local job, step = surrender(lease)
  if job then
    table.insert(lost, { job.id, job.request_id, step })
    try_again(job, step, args.lost)
  end
end

for _, id in ipairs(overdue('expiry')) do
  local job = read(id)
  if job then remove(job) else redis.call('ZREM', key('expiry'), id) end
end
wake_workers(0)
return lost
