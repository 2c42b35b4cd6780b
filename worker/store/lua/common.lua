-- Stands before every script, after lines that set FORMAT and name the declared keys in `key`.
-- keys.py says what each key holds. ARGV[1] is the arguments as JSON, and stored values follow.

local stored_format = tonumber(redis.call('HGET', key.totals, 'format')) or 0
if stored_format ~= FORMAT then
  return redis.error_reply('FORMAT ' .. stored_format)
end

local args = cjson.decode(ARGV[1])
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6

-- Times are kept as text, since cjson would round them to 14 digits.
local function moment(seconds)
  return string.format('%.6f', seconds)
end

local function words(...)
  return table.concat({ ... }, ' ')
end

local function last_word(entry)
  return entry and string.match(entry, '%S+$')
end

-- An entry of a sorted set that is read in the order of its text.
local function entry(prefix, number, id)
  return words(prefix, string.format('%015.0f', number), id)
end

local function first_entry(index, prefix)
  return redis.call('ZRANGE', index, '[' .. prefix .. ' ', '(' .. prefix .. '!', 'BYLEX', 'LIMIT', 0, 1)[1]
end

-- The last `count` entries under a prefix, last first, whose number is below `before` if given.
local function last_entries(index, prefix, count, before)
  local top = before and entry(prefix, before, '') or prefix .. '!'
  return redis.call('ZRANGE', index, '(' .. top, '[' .. prefix .. ' ', 'BYLEX', 'REV', 'LIMIT', 0, count)
end

local function total(name)
  return tonumber(redis.call('HGET', key.totals, name)) or 0
end

local function usage(owner, name)
  return tonumber(redis.call('HGET', key.usage, words(owner, name))) or 0
end

local function processes(queue)
  return redis.call('ZCOUNT', key['processes_' .. queue], now, '+inf')
end

-- Each record is decoded once, so that every part of a script sees the others' changes.
local records = {}

local function read(id)
  if records[id] == nil then
    local text = redis.call('HGET', key.jobs, id)
    records[id] = text and cjson.decode(text)
  end
  return records[id]
end

local function is_active(job)
  return job.status == 'queued' or job.status == 'running'
end

local function newest_of_label(owner, label)
  return last_word(last_entries(key.labels, words(owner, label), 1)[1])
end

local function is_due(job)
  return job.expires and tonumber(job.expires) <= now
end

-- The newest job of a label outlives its time, unless its request chose that time.
local function is_held(job)
  return job.label and not job.own_ttl and newest_of_label(job.owner, job.label) == job.id
end

-- The caller's job. One that has expired is gone, whether or not a sweep has come by.
local function find(id)
  local job = id and read(id)
  if not job or job.owner ~= args.owner or (is_due(job) and not is_held(job)) then return nil end
  return job
end

-- A record as it is given out. One that is held past its time has no date of expiry.
local function shown(job)
  if not job then return false end
  local expires = job.expires
  if is_due(job) and is_held(job) then job.expires = nil end
  local text = cjson.encode(job)
  job.expires = expires
  return text
end

-- A lease is "JOB STEP TOKEN". Gives its job and step, if the job still wants them.
local function wanted(lease)
  local id, step = string.match(lease, '^(%S+) (%S+) ')
  local job = read(id)
  if job and is_active(job) then return job, step end
end
