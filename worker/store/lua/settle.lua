-- Records how a step came out, if its lease still holds: so a step counts once, whoever runs it.
-- ARGV[2] is the part, the result or the problem; ARGV[3] the items, one a line.
local job, step = surrender(args.lease)
if not job then return wake_workers(1) end

local record, work, data = key('job', job.id), key('job', job.id, 'work'), key('job', job.id, 'data')
local body, items = ARGV[2], ARGV[3]
if #items > 0 then
  redis.call('HSET', data, 'items:' .. step, items)
  redis.call('HINCRBY', record, 'items', #items)
  job.kept = redis.call('HINCRBY', record, 'kept', #items)
end

-- What a running job writes beyond its estimate is charged as it comes.
local function outgrows_quota(bytes)
  local extra = math.min(bytes, redis.call('HINCRBY', record, 'written', bytes) - job.reserved)
  if extra <= 0 then return false end
  job.charged = redis.call('HINCRBY', record, 'charged', extra)
  return redis.call('HINCRBY', key('owner', job.owner), 'bytes', extra) > args.max_owner_bytes
end

if args.outcome == 'failed' then
  fail(job, body)
elseif args.outcome == 'overran' then
  try_again(job, step, body)
elseif args.outcome == 'handed_back' then
  offer(job, step)
elseif args.outcome == 'demoted' then
  add_waiting(job, 0 - job.waiting)
  job.queue = 'bulk'
  redis.call('HSET', record, 'queue', job.queue)
  add_waiting(job, job.waiting)
  offer(job, step)
elseif job.items + #items + #body > args.max_result_bytes then
  fail(job, args.too_large)
elseif args.outcome == 'result' then
  redis.call('HSET', data, 'result', body)
  redis.call('HSET', record, 'done', job.total)
  conclude(job, 'succeeded', job.kept + #body, body)
elseif outgrows_quota(#body + #items) then
  fail(job, args.over_quota)
else
  redis.call('HSET', work, 'part:' .. step, body)
  redis.call('HDEL', work, 'chunk:' .. step)
  if redis.call('HINCRBY', record, 'done', 1) == tonumber(job.total) then offer(job, job.total) end
end
wake_workers(1)
