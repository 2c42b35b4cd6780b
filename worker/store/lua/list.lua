-- Looks at a few hundred jobs older than a serial number. Gives those that match, and where it stopped.
local ids = redis.call('ZRANGE', key('jobs', args.owner),
  '(' .. args.before, '-inf', 'BYSCORE', 'REV', 'LIMIT', 0, 200, 'WITHSCORES')
local found = {}
for i = 1, #ids, 2 do
  local job = find(ids[i])
  for name, wanted in pairs(args.filters) do
    if job and job[name] ~= wanted then job = nil end
  end
  if job then table.insert(found, cjson.encode(job)) end
end
return { found, ids[#ids] or false }
