-- A job by its id, or the newest succeeded one of a label.
local job = find(args.id)
while args.label and not job do
  local id = redis.call('ZRANGE', key('latest', args.owner, args.label), -1, -1)[1]
  if not id then break end
  job = find(id)
  if not job then redis.call('ZREM', key('latest', args.owner, args.label), id) end
end
return job and cjson.encode(job)
