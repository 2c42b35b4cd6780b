-- Leases a step of the job whose last turn is longest ago, which then goes to the back.
local id, since
for _, queue in ipairs(args.queues) do
  local head = redis.call('ZRANGE', key('turns', queue), 0, 0, 'WITHSCORES')
  if head[1] and (not id or tonumber(head[2]) < since) then id, since = head[1], tonumber(head[2]) end
end
if not id then return nil end

local job = read(id)
if not job then -- removed by hand; it must not block the queue
  for _, queue in ipairs(args.queues) do redis.call('ZREM', key('turns', queue), id) end
  return nil
end
local step = redis.call('LPOP', key('job', id, 'offered'))
  or redis.call('HINCRBY', key('job', id), 'next', 1) - 1
local lease = id .. ':' .. step .. ':' .. args.token
add_waiting(job, -1)
redis.call('ZADD', key('leases'), now + args.lease_seconds, lease)
if not job.started then redis.call('HSET', key('job', id), 'status', 'running', 'started', now) end
return {
  cjson.encode(job), step, lease,
  redis.call('HGET', key('job', id, 'data'), 'shared'),
  redis.call('HGET', key('job', id, 'work'), 'chunk:' .. step),
}
