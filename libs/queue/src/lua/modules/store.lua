-- What every script is given: its arguments, and one controller's part of Redis.
local store = {}

store.args = cjson.decode(ARGV[1])

-- Gives the full name of one of the controller's Redis keys.
function store.at(name)
  return KEYS[1] .. ':' .. name
end

return store
