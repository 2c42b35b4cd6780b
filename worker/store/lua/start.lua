-- A task begins: its entry in the outbox becomes a lease. A second copy of its message finds none.
local posted = redis.call('ZREM', key.sent_short, args.lease) + redis.call('ZREM', key.sent_bulk, args.lease)
local job = posted > 0 and wanted(args.lease)
if not job then return commit() end

redis.call('ZADD', key['leases_' .. args.queue], now + args.lease_seconds, args.lease)
if not job.started then
  job.status, job.started = 'running', moment(now)
  save(job)
end
local chunk = args.chunk and redis.call('HGET', key.work, args.chunk)
return commit({ cjson.encode(job), redis.call('HGET', key.data, 'shared'), chunk or false })
