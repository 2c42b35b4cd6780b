-- A worker's heartbeat, which also does the store's housekeeping.
local alive = key['processes_' .. args.queue]
redis.call('ZREMRANGEBYSCORE', alive, '-inf', now)
for _, name in ipairs(args.processes) do
  redis.call('ZADD', alive, now + args.alive_seconds, name)
end

local function overdue(index, since)
  return redis.call('ZRANGE', index, '-inf', since or now, 'BYSCORE', 'LIMIT', 0, 1000)
end

local lapsed, idle = {}, args.idle
for _, queue in ipairs({ 'short', 'bulk' }) do
  local leases, sent = key['leases_' .. queue], key['sent_' .. queue]
  for _, lease in ipairs(args.reclaim and overdue(leases) or {}) do
    redis.call('ZREM', leases, lease)
    local job, step = wanted(lease)
    if job then
      table.insert(lapsed, { job.id, job.request_id, step })
      try_again(job, step, args.lost)
    end
  end

  -- A task that has not begun, though a process here could have run it, was never sent, was lost,
  -- or waits behind slow work. It is sent to this queue, and the first copy to arrive counts.
  for _, lease in ipairs(overdue(sent, now - args.resend_seconds)) do
    local job = wanted(lease)
    if not job then
      redis.call('ZREM', sent, lease)
    elseif idle > 0 and (args.queue == 'bulk' or job.queue == 'short') then
      idle = idle - 1
      redis.call('ZREM', sent, lease)
      post(args.queue, job, lease)
    end
  end
end

for _, id in ipairs(overdue(key.expiry)) do
  local job = read(id)
  if job and not is_held(job) then remove(job) else redis.call('ZREM', key.expiry, id) end
end

-- Trash stays listed until it is gone, so that a cleaning that is lost is ordered again.
local trash = args.queue == 'bulk' and overdue(key.trash) or {}
for _, each in ipairs(trash) do redis.call('ZADD', key.trash, now + LATE_SECONDS, each) end
return commit({ lapsed, trash })
