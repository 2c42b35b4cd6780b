-- A job that has ended stays as it is.
local job = find(args.id)
if job and is_active(job) then conclude(job, 'cancelled', 0) end
return commit(shown(job))
