-- Extends a lease. Gives 0 if the step is no longer wanted from its holder.
local job = read(args.id)
if not (job and is_active(job) and redis.call('ZSCORE', key('leases'), args.lease)) then
  redis.call('ZREM', key('leases'), args.lease)
  return 0
end
redis.call('ZADD', key('leases'), now + args.lease_seconds, args.lease)
return 1
