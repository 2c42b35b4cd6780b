local job = find(args.id)
if job then remove(job) end
return job and cjson.encode(job)
