-- Leases a step. Owners take turns, and so do the jobs of one owner: each then goes to the back.
local turn
for _, queue in ipairs(args.queues) do
  local owner = redis.call('ZRANGE', key('turns', queue), 0, 0)[1]
  if owner then
    local id, since = first_in_line(queue, owner)
    if not turn or since < turn.since then
      turn = { queue = queue, owner = owner, id = id, since = since }
    end
  end
end
if not turn then return nil end

local id, job = turn.id, read(turn.id)
if not job then -- removed by hand; it must not block the queue
  return leave_line(turn.queue, turn.owner, id)
end
redis.call('ZADD', key('turns', turn.queue), now, turn.owner)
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
