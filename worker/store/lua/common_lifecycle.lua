-- For the scripts that write: how a job enters the store, ends and leaves.

local function count(name, amount)
  redis.call('HINCRBYFLOAT', key.counters, name, amount)
end

local function add_usage(owner, name, amount)
  if amount == 0 then return usage(owner, name) end
  return redis.call('HINCRBY', key.usage, words(owner, name), amount)
end

-- Writes the values that follow the arguments, as `args.values` names them: { key, field } each.
local function write_values()
  for index, place in ipairs(args.values) do
    redis.call('HSET', key[place[1]], place[2], ARGV[index + 1])
  end
end

-- A task removes what the scripts cannot reach. cleaning.py lists the scopes.
local function discard(id, scope, delay)
  redis.call('ZADD', key.trash, now + delay, words(id, scope))
end

local function label_entry(job)
  return entry(words(job.owner, job.label), job.serial, job.id)
end

local function enter(job)
  redis.call('ZREM', key.trash, words(job.id, 'all'))
  redis.call('ZADD', key.by_owner, 0, entry(job.owner, job.serial, job.id))
  if job.once then redis.call('HSET', key.once, words(job.owner, job.once), job.id) end
  add_usage(job.owner, 'jobs', 1)
  add_usage(job.owner, 'bytes', job.charged)
  if is_active(job) then
    add_usage(job.owner, 'active', 1)
    add_to_total('active', 1)
    add_to_total('reserved', job.reserved)
  end
  save(job)
end

-- The job that was the newest goes back among those that expire, in case it was being held.
local function take_label(job)
  local newest = newest_of_label(job.owner, job.label)
  local earlier = newest and read(newest)
  if earlier then redis.call('ZADD', key.expiry, earlier.expires, earlier.id) end
  redis.call('ZADD', key.labels, 0, label_entry(job))
end

local function count_end(job)
  count('jobs:' .. job.kind .. ':' .. job.status, 1)
  if job.started then
    local seconds = now - job.started
    local decade = math.ceil(math.log10(math.max(seconds, 1e-6)))
    count('seconds:' .. job.kind, seconds)
    count(string.format('decade:%s:%d', job.kind, decade), 1) -- %d, or -0 would be its own name
  end
end

-- Ends an active job. Its owner was charged an estimate, which gives way to what is kept.
local function conclude(job, status, kept_bytes, result)
  local charged = kept_bytes + job.record_bytes
  add_waiting(job, -job.waiting)
  add_usage(job.owner, 'bytes', charged - job.charged)
  add_usage(job.owner, 'active', -1)
  add_to_total('active', -1)
  add_to_total('reserved', -job.reserved)
  job.status, job.charged, job.offered, job.tries = status, charged, nil, nil
  job.finished, job.expires = moment(now), moment(now + job.ttl)
  redis.call('ZADD', key.expiry, job.expires, job.id)
  count_end(job)
  if status ~= 'succeeded' then
    discard(job.id, 'all', 0)
    discard(job.id, 'late', LATE_SECONDS)
  end

  -- The result goes with the notification, which saves a caller who waits two reads.
  local notification = job.id
  if result and job.awaited then
    notification = table.concat({ job.id, cjson.encode(job), result }, '\n')
  end
  redis.call('PUBLISH', ENDED_CHANNEL, notification)
end

local function fail(job, problem)
  job.error = problem
  conclude(job, 'failed', #problem)
end

local function remove(job)
  if is_active(job) then conclude(job, 'cancelled', 0) end
  if job.status == 'succeeded' then discard(job.id, job.has_blobs and 'all' or 'keys', 0) end
  redis.call('ZREM', key.expiry, job.id)
  redis.call('ZREM', key.by_owner, entry(job.owner, job.serial, job.id))
  if job.label then redis.call('ZREM', key.labels, label_entry(job)) end
  if job.once and redis.call('HGET', key.once, words(job.owner, job.once)) == job.id then
    redis.call('HDEL', key.once, words(job.owner, job.once))
  end
  add_usage(job.owner, 'bytes', -job.charged)
  if add_usage(job.owner, 'jobs', -1) == 0 then
    for _, name in ipairs({ 'jobs', 'active', 'bytes', 'serial' }) do
      redis.call('HDEL', key.usage, words(job.owner, name))
    end
  end
  records[job.id], changed[job.id] = false, true
end

-- The first try may have written blobs that no reference names.
local function offer_again(job, step)
  job.has_blobs = true
  offer(job, step)
end

-- A try at a step came to nothing: offer it again, or after the last try fail the job.
local function try_again(job, step, problem)
  job.tries[step] = (job.tries[step] or 0) + 1
  if job.tries[step] >= args.max_tries then return fail(job, problem) end
  count('retries', 1)
  offer_again(job, step)
end
