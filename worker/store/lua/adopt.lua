-- Enters a job that was stored in an earlier format. Its record comes whole.
local job = args.job
if read(job.id) then return commit() end
write_values()
enter(job)
add_usage(job.owner, 'serial', math.max(job.serial - usage(job.owner, 'serial'), 0))
if is_active(job) then
  add_waiting(job, #job.offered + job.chunks - job.next)
else
  redis.call('ZADD', key.expiry, job.expires, job.id)
  if job.label and job.status == 'succeeded' then take_label(job) end
end
return commit()
