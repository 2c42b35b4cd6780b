-- Extends a lease. Gives nothing if the step is no longer wanted from its holder.
local leases = key['leases_' .. args.queue]
if not (wanted(args.lease) and redis.call('ZSCORE', leases, args.lease)) then
  redis.call('ZREM', leases, args.lease)
  return commit()
end
redis.call('ZADD', leases, now + args.lease_seconds, args.lease)
return commit(1)
