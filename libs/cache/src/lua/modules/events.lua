-- The Events that wait in a key's record, by name, each with a count.
local records = require('records')

local events = {}

-- Adds to the counts. A negative one takes away what has been recorded.
function events.add(queue, key, added)
  if not added or not next(added) then return end
  local all = cjson.decode(records.get(key, queue .. ':events') or '{}')
  for name, event in pairs(added) do
    local earlier = all[name] or { count = 0 }
    local count = earlier.count + event.count
    all[name] = count > 0 and { count = count, json = event.json or earlier.json } or nil
  end
  records.set(key, queue .. ':events', next(all) and cjson.encode(all))
end

return events
