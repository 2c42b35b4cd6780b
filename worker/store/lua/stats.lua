local function pairs_of(hash)
  local found, fields = {}, redis.call('HGETALL', hash)
  for i = 1, #fields, 2 do found[fields[i]] = fields[i + 1] end
  return found
end

local queues = {}
for _, queue in ipairs({ 'short', 'bulk' }) do
  local waiting, since = total(queue), now
  local sent = redis.call('ZRANGE', key['sent_' .. queue], 0, -1, 'WITHSCORES')
  for i = 1, #sent, 2 do
    if wanted(sent[i]) then waiting, since = waiting + 1, math.min(since, sent[i + 1]) end
  end
  for _, owner in ipairs(redis.call('ZRANGE', key['owners_' .. queue], 0, -1)) do
    local first = first_entry(key['line_' .. queue], owner)
    local job = first and read(last_word(first))
    if job then since = math.min(since, job.since) end
  end
  queues[queue] = { waiting = waiting, age = now - since, processes = processes(queue) }
end
return cjson.encode({
  queues = queues,
  counters = pairs_of(key.counters),
  usage = pairs_of(key.usage),
  active_jobs = total('active'),
})
