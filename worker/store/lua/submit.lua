-- Stores a job, unless it is a repeat or there is no room. ARGV[2] is `shared`; the chunks follow.
local job, limits = args.job, args.limits
job.owner = args.owner

if job.once then
  local first = find(redis.call('GET', key('once', args.owner, job.once)))
  if first then
    return { first.fingerprint == job.fingerprint and 'repeat' or 'conflict', cjson.encode(first) }
  end
end

local owner = key('owner', args.owner)
local held = redis.call('HMGET', owner, 'active', 'bytes')
if (tonumber(held[1]) or 0) >= limits.max_owner_jobs then return { 'max_owner_jobs' } end
if (tonumber(held[2]) or 0) + job.charged > limits.max_owner_bytes then return { 'max_owner_bytes' } end
if total('active') >= limits.max_queued_jobs then return { 'max_queued_jobs' } end

-- Accepted jobs must be able to finish, so room is kept for their results and Celery's messages.
local memory = redis.call('INFO', 'memory')
local needed = string.match(memory, 'used_memory:(%d+)') + total('reserved') + job.charged
local maxmemory = tonumber(string.match(memory, 'maxmemory:(%d+)')) or 0
if needed > limits.max_store_bytes then return { 'max_store_bytes' } end
if maxmemory > 0 and needed > 0.9 * maxmemory then return { 'maxmemory' } end

local chunks = #ARGV - 2
local record = {
  'format', FORMAT, 'status', 'queued', 'created', now,
  'serial', redis.call('HINCRBY', owner, 'serial', 1),
  'total', chunks, 'done', 0, 'next', 0, 'items', 0, 'kept', #ARGV[2],
}
for name, value in pairs(job) do
  table.insert(record, name)
  table.insert(record, value)
end
redis.call('SETNX', key('format'), FORMAT)
redis.call('HSET', key('job', job.id), unpack(record))
redis.call('HSET', key('job', job.id, 'data'), 'shared', ARGV[2])
for step = 0, chunks - 1 do
  redis.call('HSET', key('job', job.id, 'work'), 'chunk:' .. step, ARGV[step + 3])
end
if chunks > 0 then add_waiting(job, chunks) else offer(job, 0) end

job = read(job.id)
redis.call('ZADD', key('jobs', args.owner), job.serial, job.id)
if job.once then redis.call('SET', key('once', args.owner, job.once), job.id) end
redis.call('HINCRBY', owner, 'active', 1)
redis.call('HINCRBY', owner, 'bytes', job.charged)
add_to_total('active', 1)
add_to_total('reserved', job.reserved)
wake_workers(1)
return { 'stored', cjson.encode(job) }
