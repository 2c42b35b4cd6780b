-- Looks at a few hundred jobs older than a serial number. Gives those that match, and where it stopped.
local entries, found = last_entries(key.by_owner, args.owner, 200, args.before), {}
for _, each in ipairs(entries) do
  local job = find(last_word(each))
  for name, value in pairs(args.filters) do
    if job and job[name] ~= value then job = nil end
  end
  if job then table.insert(found, shown(job)) end
end
return { found, #entries > 0 and string.match(entries[#entries], ' (%d+) ') }
