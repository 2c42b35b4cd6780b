-- Marks what is about to be written for a job as trash to be, in case the job is never stored.
discard(args.id, 'all', args.seconds)
return commit()
