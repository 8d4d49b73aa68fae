-- The kinds that the cache holds. `meta` names the declared ones in `kinds`, and those that were
-- found at run time in `foundKinds`, each with spaces between them.
local at = require('store').at

local meta = at('meta')

local kinds = {}

local OUTLASTS_DROP = { step = true, restoredAt = true, full = true }

function kinds.namesIn(text)
  return string.gmatch(text or '', '%S+')
end

local function dropEntries(kind)
  redis.call('UNLINK', at('objects:' .. kind), at('index:' .. kind), at('ahead:' .. kind))
end

-- Removes one kind's objects, and the positions of its watches.
function kinds.drop(kind)
  dropEntries(kind)
  for _, field in ipairs(redis.call('HKEYS', meta)) do
    if string.match(field, '^%a+:(.*):') == kind then redis.call('HDEL', meta, field) end
  end
end

-- Empties the cache, of these kinds and of those that `meta` names.
function kinds.dropAll(declared)
  local earlier = redis.call('HMGET', meta, 'kinds', 'foundKinds')
  for kind in kinds.namesIn(table.concat({ earlier[1] or '', earlier[2] or '', declared }, ' ')) do
    dropEntries(kind)
  end
  for _, field in ipairs(redis.call('HKEYS', meta)) do
    if not OUTLASTS_DROP[field] then redis.call('HDEL', meta, field) end
  end
end

return kinds
