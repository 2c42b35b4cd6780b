-- Removes those of the caller's jobs that are there, and whose status is still the one asked for.
local removed = {}
for _, id in ipairs(args.ids) do
  local job = find(id)
  if job and (not args.status or job.status == args.status) then
    remove(job)
    table.insert(removed, id)
  end
end
return commit(removed)
