-- A job by its id, or the newest that took a label.
if not args.label then return shown(find(args.id)) end
local before
repeat
  local newest = last_entries(key.labels, words(args.owner, args.label), 1, before)[1]
  if not newest then return false end
  local job = find(last_word(newest))
  if job then return shown(job) end
  before = tonumber(string.match(newest, '(%d+) %S+$'))
until false
