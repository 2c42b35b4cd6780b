-- Stores a job, unless it is a repeat or there is no room. Gives a verdict, and maybe a record.
local job, limits = args.job, args.limits
job.owner = args.owner

local function refuse(verdict, record)
  if args.written_ahead then discard(job.id, 'all', 0) end
  return commit({ verdict, record })
end

local first = job.once and find(redis.call('HGET', key.once, words(job.owner, job.once)))
if first then
  -- A job of format 1 has no fingerprint, since its request was planned in another way.
  local is_same = first.kind == job.kind and first.label == job.label
    and (first.fingerprint or job.fingerprint) == job.fingerprint
  return refuse(is_same and 'repeat' or 'conflict', shown(first))
end

if usage(job.owner, 'active') >= limits.max_owner_jobs then return refuse('max_owner_jobs') end
if usage(job.owner, 'bytes') + job.charged > limits.max_owner_bytes then return refuse('max_owner_bytes') end
if total('active') >= limits.max_queued_jobs then return refuse('max_queued_jobs') end

-- Accepted jobs must be able to finish, so room is kept for their results and Celery's messages.
local memory = redis.pcall('INFO', 'memory')
if type(memory) ~= 'string' then memory = '' end
local needed = (string.match(memory, 'used_memory:(%d+)') or 0) + total('reserved') + job.reserved
local maxmemory = tonumber(string.match(memory, 'maxmemory:(%d+)')) or 0
if needed > limits.max_store_bytes then return refuse('max_store_bytes') end
if maxmemory > 0 and needed > 0.9 * maxmemory then return refuse('maxmemory') end
if string.find(memory, 'maxmemory_policy:allkeys') then return refuse('eviction') end

job.format, job.status, job.created = FORMAT, 'queued', moment(now)
job.serial = add_usage(job.owner, 'serial', 1)
job.offered, job.tries = {}, {}
for _, name in ipairs({ 'pass', 'done', 'waiting', 'items', 'written', 'seconds' }) do job[name] = 0 end
write_values()
enter(job)
begin_pass(job)
return commit({ 'stored', cjson.encode(job) })
