-- Records how a step came out, if its lease still holds: so a step counts once, whoever runs it.
local job, step = wanted(args.lease)
if redis.call('ZREM', key['leases_' .. args.queue], args.lease) == 0 or not job then
  if args.has_blobs then -- They must go with their job, or now if that has gone.
    job = read(args.id)
    if job and (is_active(job) or job.status == 'succeeded') then
      job.has_blobs = true
      save(job)
    else
      discard(args.id, 'all', 0)
    end
  end
  return commit()
end

-- What a running job writes beyond its estimate is charged as it comes.
local function outgrows_quota(bytes)
  job.written = job.written + bytes
  local extra = math.min(bytes, job.written - job.estimate)
  if extra <= 0 then return false end
  job.charged = job.charged + extra
  return add_usage(job.owner, 'bytes', extra) > args.max_owner_bytes
end

local function end_chunk()
  job.done, job.parts = job.done + 1, job.parts + 1
  job.total, job.unsettled = job.total + args.rest, job.unsettled + args.rest - 1
  for piece = args.rest - 1, 0, -1 do offer(job, step .. '.' .. piece) end
  if job.unsettled == 0 then offer(job, tostring(job.pass)) end
end

local function succeed()
  job.done = job.total
  redis.call('UNLINK', key.work)
  -- Not at once: were this write lost in a crash, the job would need its chunks again.
  if job.has_blobs then discard(job.id, 'work', args.lease_seconds) end
  conclude(job, 'succeeded', job.kept, ARGV[#ARGV])
  if job.label and args.takes_label then take_label(job) end
end

local function keep_output()
  save(job)
  job.has_blobs = job.has_blobs or args.has_blobs
  job.items, job.kept = job.items + args.item_bytes, job.kept + args.kept_bytes
  if job.items + args.body_bytes > args.max_result_bytes then return fail(job, args.too_large) end
  if args.outcome ~= 'result' and outgrows_quota(args.kept_bytes + args.work_bytes) then
    return fail(job, args.over_quota)
  end
  write_values()
  if args.outcome == 'result' then return succeed() end

  -- The short queue is for jobs that are quick in fact, whatever was estimated.
  job.seconds = job.seconds + args.seconds
  if job.queue == 'short' and job.seconds > args.short_seconds then move_to_bulk(job) end
  if args.outcome == 'part' then return end_chunk() end
  job.pass = job.pass + 1
  begin_pass(job)
end

if args.outcome == 'failed' then
  fail(job, args.problem)
elseif args.outcome == 'overran' then
  try_again(job, step, args.problem)
elseif args.outcome == 'handed_back' then
  offer_again(job, step)
elseif args.outcome == 'demoted' then
  move_to_bulk(job)
  offer_again(job, step)
else
  keep_output()
end
return commit()
