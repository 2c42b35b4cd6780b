-- Stands before every script, after a line that sets FORMAT and TURN_TASK.
-- The keys, all under "inar:":
--
--   format              the format that the store was written in
--   job:ID              hash: the record
--   job:ID:data         hash: shared, items:N, result
--   job:ID:work         hash, until the job ends: chunk:N, part:N, tries:N
--   job:ID:offered      list, until the job ends: steps to run again, and the merge
--   turns:QUEUE         owners with a step that waits, by the time of their last turn
--   turns:QUEUE:OWNER   their jobs with a step that waits, in the same way
--   leases              "ID:STEP:TOKEN" by deadline
--   expiry              ended jobs by the time they expire
--   owner:OWNER         hash: bytes, active jobs, and the serial number of the last job
--   jobs:OWNER          jobs by serial number
--   latest:OWNER:LABEL  succeeded jobs by serial number
--   once:OWNER:DIGEST   the job of an idempotency key
--   processes:QUEUE     worker processes by the deadline of their next heartbeat
--   queue:QUEUE         Celery's own list of messages
--   totals              hash: steps waiting in each queue, active jobs, and bytes kept free for them
--   counters            hash: what the metrics count
--
-- A job of N chunks has steps 0 to N - 1, then its merge as step N. A lone chunk merges at once.

local stored_format = tonumber(redis.call('GET', 'inar:format')) or FORMAT
if stored_format > FORMAT then
  return redis.error_reply('NEWERFORMAT ' .. stored_format)
end

local args = cjson.decode(ARGV[1])
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6

local function key(...)
  return 'inar:' .. table.concat({ ... }, ':')
end

local function total(name)
  return tonumber(redis.call('HGET', key('totals'), name)) or 0
end

local function add_to_total(name, amount)
  redis.call('HINCRBY', key('totals'), name, amount)
end

local function count(name, amount)
  redis.call('HINCRBYFLOAT', key('counters'), name, amount)
end

local function read(id)
  local fields = redis.call('HGETALL', key('job', id))
  if #fields == 0 then return nil end
  local job = {}
  for i = 1, #fields, 2 do job[fields[i]] = fields[i + 1] end
  return job
end

local function is_active(job)
  return job.status == 'queued' or job.status == 'running'
end

local function processes(queue)
  return redis.call('ZCOUNT', key('processes', queue), now, '+inf')
end

-- A task in Celery's protocol 2. It is sent from here, with the change that calls for it, so that
-- no crash can come between the two. Its id is unique because scripts run one at a time.
local function send_turn(queue, number)
  local id, name = table.concat({ queue, clock[1], clock[2], number }, '-'), key('queue', queue)
  redis.call('LPUSH', name, cjson.encode({
    body = '[[],{},{}]',
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    headers = { lang = 'py', task = TURN_TASK, id = id },
    properties = { delivery_tag = id, delivery_info = { exchange = '', routing_key = name } },
  }))
end

-- Tops up each Celery queue, so that every process that could work gets a message.
-- Bulk processes help with short jobs, once more than `patience` of those wait.
local function wake_workers(patience)
  local function top_up(queue, steps)
    if steps <= 0 then return end
    local useful = math.min(steps, math.max(processes(queue), 1))
    for number = redis.call('LLEN', key('queue', queue)) + 1, useful do send_turn(queue, number) end
  end
  local short = total('short')
  top_up('short', short)
  top_up('bulk', total('bulk') + math.max(short - patience, 0))
end

local function leave_line(queue, owner, id)
  redis.call('ZREM', key('turns', queue, owner), id)
  if redis.call('EXISTS', key('turns', queue, owner)) == 0 then
    redis.call('ZREM', key('turns', queue), owner)
  end
end

local function add_waiting(job, steps)
  add_to_total(job.queue, steps)
  if redis.call('HINCRBY', key('job', job.id), 'waiting', steps) > 0 then
    redis.call('ZADD', key('turns', job.queue, job.owner), now, job.id)
    redis.call('ZADD', key('turns', job.queue), 'NX', now, job.owner)
  else
    leave_line(job.queue, job.owner, job.id)
  end
end

-- The owner's job that has waited longest for a turn, and since when.
local function first_in_line(queue, owner)
  local head = redis.call('ZRANGE', key('turns', queue, owner), 0, 0, 'WITHSCORES')
  return head[1], tonumber(head[2])
end

local function offer(job, step)
  redis.call('RPUSH', key('job', job.id, 'offered'), step)
  add_waiting(job, 1)
end

-- Ends an active job. Its owner was charged an estimate, which gives way to what is kept.
local function conclude(job, status, kept_bytes, result)
  local id, expires = job.id, now + job.ttl
  local charged = kept_bytes + job.record_bytes
  add_waiting(job, 0 - job.waiting)
  redis.call('HSET', key('job', id),
    'status', status, 'finished', now, 'expires', expires, 'charged', charged)
  redis.call('UNLINK', key('job', id, 'work'), key('job', id, 'offered'))
  if status ~= 'succeeded' then
    redis.call('UNLINK', key('job', id, 'data'))
  elseif job.label then
    redis.call('ZADD', key('latest', job.owner, job.label), job.serial, id)
  end
  redis.call('ZADD', key('expiry'), expires, id)
  redis.call('HINCRBY', key('owner', job.owner), 'bytes', charged - job.charged)
  redis.call('HINCRBY', key('owner', job.owner), 'active', -1)
  add_to_total('active', -1)
  add_to_total('reserved', 0 - job.reserved)
  count('jobs:' .. job.kind .. ':' .. status, 1)
  if job.started then
    local seconds = now - job.started
    count('seconds:' .. job.kind, seconds)
    count('decade:' .. job.kind .. ':' .. math.ceil(math.log10(math.max(seconds, 1e-6))), 1)
  end

  -- A small result goes with the word that the job has ended, which saves its caller two reads.
  local word = id
  if result and #result <= 2 ^ 17 and job.awaited then
    word = table.concat({ id, cjson.encode(read(id)), result }, '\n')
  end
  redis.call('PUBLISH', key('ended'), word)
end

local function fail(job, problem)
  redis.call('HSET', key('job', job.id), 'error', problem)
  conclude(job, 'failed', #problem)
end

local function remove(job)
  if is_active(job) then
    conclude(job, 'cancelled', 0)
    job = read(job.id)
  end
  redis.call('UNLINK', key('job', job.id), key('job', job.id, 'data'))
  redis.call('ZREM', key('expiry'), job.id)
  redis.call('ZREM', key('jobs', job.owner), job.id)
  if job.label then redis.call('ZREM', key('latest', job.owner, job.label), job.id) end
  if job.once then redis.call('DEL', key('once', job.owner, job.once)) end
  redis.call('HINCRBY', key('owner', job.owner), 'bytes', 0 - job.charged)
  if redis.call('EXISTS', key('jobs', job.owner)) == 0 then
    redis.call('DEL', key('owner', job.owner))
  end
end

-- The caller's job. One that has expired is gone, whether or not a sweep has come by.
local function find(id)
  local job = id and string.match(id, '^%x+$') and read(id)
  if not job or job.owner ~= args.owner then return nil end
  if job.expires and tonumber(job.expires) <= now then
    remove(job)
    return nil
  end
  return job
end

-- Takes a lease back. Gives its job and step if it was still held and the job still wants it.
local function surrender(lease)
  if redis.call('ZREM', key('leases'), lease) == 0 then return nil end
  local id, step = string.match(lease, '^(.-):(%d+):')
  local job = read(id)
  if job and is_active(job) then return job, tonumber(step) end
end

-- A try at a step came to nothing: offer it again, or after the last try fail the job.
local function try_again(job, step, problem)
  if redis.call('HINCRBY', key('job', job.id, 'work'), 'tries:' .. step, 1) >= args.max_tries then
    return fail(job, problem)
  end
  count('retries', 1)
  offer(job, step)
end
