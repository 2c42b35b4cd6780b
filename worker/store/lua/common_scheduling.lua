-- For the scripts that write: whose turn it is, and which queue its task is sent to.
--
-- A job goes through its stages, and then its own pass. In pass P, chunk N is step "P.N", the
-- chunks that a step hands back add a number to its name, and the reduction or merge is step "P".

local changed, messages = {}, {}

local function save(job)
  records[job.id], changed[job.id] = job, true
end

local function add_to_total(name, amount)
  if amount == 0 then return end
  redis.call('HINCRBY', key.totals, name, amount)
end

local function next_turn()
  return redis.call('HINCRBY', key.totals, 'turn', 1)
end

-- Changes how many steps of a job wait, and moves the job to the back of its owner's line.
local function add_waiting(job, steps)
  local line, owners = key['line_' .. job.queue], key['owners_' .. job.queue]
  add_to_total(job.queue, steps)
  job.waiting = job.waiting + steps
  if job.turn then redis.call('ZREM', line, entry(job.owner, job.turn, job.id)) end
  if job.waiting > 0 then
    job.turn, job.since = next_turn(), moment(now)
    redis.call('ZADD', line, 0, entry(job.owner, job.turn, job.id))
    redis.call('ZADD', owners, 'NX', job.turn, job.owner)
  else
    job.turn = nil
    if not first_entry(line, job.owner) then redis.call('ZREM', owners, job.owner) end
  end
  save(job)
end

local function offer(job, step)
  table.insert(job.offered, step)
  add_waiting(job, 1)
end

local function begin_pass(job)
  job.next, job.unsettled, job.parts = 0, job.chunks, 0
  if job.chunks > 0 then add_waiting(job, job.chunks) else offer(job, tostring(job.pass)) end
end

local function move_to_bulk(job)
  local waiting = job.waiting
  add_waiting(job, -waiting)
  job.queue = 'bulk'
  add_waiting(job, waiting)
end

-- The outbox. The caller sends the message once the script is over; if it dies first, or the broker
-- loses the message, a sweep finds the entry and has it sent again.
local function post(queue, job, lease)
  redis.call('ZADD', key['sent_' .. queue], now, lease)
  table.insert(messages, { queue, job.kind, lease })
end

-- Posts the next step of a line to a queue. Owners take turns, and so do the jobs of one owner.
local function post_next(line, queue)
  local owners = key['owners_' .. line]
  local owner = redis.call('ZRANGE', owners, 0, 0)[1]
  if not owner then return false end
  local first = first_entry(key['line_' .. line], owner)
  local job = first and read(last_word(first))
  if not job then -- removed by hand; it must not block the line
    return redis.call('ZREM', first and key['line_' .. line] or owners, first or owner)
  end
  local turn, step = next_turn(), table.remove(job.offered)
  if not step then
    step, job.next = job.pass .. '.' .. job.next, job.next + 1
  end
  redis.call('ZADD', owners, turn, owner)
  add_waiting(job, -1)
  post(queue, job, words(job.id, step, turn))
  return true
end

local function in_broker(queue)
  return redis.call('ZCARD', key['sent_' .. queue])
end

local function has_idle_process(queue)
  return in_broker(queue) + redis.call('ZCARD', key['leases_' .. queue]) < processes(queue)
end

-- A broker serves in order of arrival, so it is given only a task for each idle process, or else
-- one for the next to be free. All other steps wait here, where turns are fair.
local function dispatch()
  while total('bulk') > 0 and (in_broker('bulk') == 0 or has_idle_process('bulk')) do
    if not post_next('bulk', 'bulk') then break end
  end
  while total('short') > 0 do
    local queue = has_idle_process('short') and 'short'
      or has_idle_process('bulk') and 'bulk'
      or in_broker('short') == 0 and 'short'
    if not (queue and post_next('short', queue)) then break end
  end
end

-- Ends every script that writes. Gives the messages to send, and the script's own reply.
local function commit(reply)
  dispatch()
  for id in pairs(changed) do
    if records[id] then
      redis.call('HSET', key.jobs, id, cjson.encode(records[id]))
    else
      redis.call('HDEL', key.jobs, id)
    end
  end
  return { messages, reply or false }
end
