-- The cached objects. An entry is three lines: "VERSION UID", its index prefixes, and its JSON.
local at = require('store').at

local entries = {}

entries.meta = at('meta')

function entries.get(kind, key)
  return redis.call('HGET', at('objects:' .. kind), key)
end

function entries.versionOf(entry)
  return string.match(entry, '^%S+')
end

function entries.uidOf(entry)
  return entry and string.match(entry, '^%S+ (%S+)') or ''
end

-- Compares two resourceVersions. They stay text, since a number here would round them.
function entries.isOlder(a, b)
  return #a < #b or (#a == #b and a < b)
end

-- Tells whether every kind has been listed.
function entries.isReady()
  return redis.call('HEXISTS', entries.meta, 'ready') == 1
end

-- Gives the field of `meta` that says how far a watch has come.
function entries.positionField(kind, namespace)
  return 'position:' .. kind .. ':' .. namespace
end

-- Gives the entries that an index lists under a prefix, by key, and how many it looked at.
function entries.under(kind, prefix, page)
  local from = page and '(' .. prefix .. page.after or '[' .. prefix
  local upTo = '(' .. prefix .. '\255'
  local limit = page and page.size or -1
  local members = redis.call('ZRANGEBYLEX', at('index:' .. kind), from, upTo, 'LIMIT', 0, limit)
  local found = {}
  for _, member in ipairs(members) do
    local key = member:sub(#prefix + 1)
    found[key] = entries.get(kind, key) or nil
  end
  return found, #members
end

local function prefixesOf(entry)
  return entry and string.match(entry, '^[^\n]*\n([^\n]*)') or ''
end

-- Replaces an entry, and keeps the index in step. An empty one removes it.
function entries.store(kind, key, old, new)
  local objects, index = at('objects:' .. kind), at('index:' .. kind)
  if new == '' then
    redis.call('HDEL', objects, key)
  else
    redis.call('HSET', objects, key, new)
  end
  local before, after = prefixesOf(old), prefixesOf(new)
  if before == after then return end
  for prefix in string.gmatch(before, '[^\t]+') do
    redis.call('ZREM', index, prefix .. key)
  end
  for prefix in string.gmatch(after, '[^\t]+') do
    redis.call('ZADD', index, 0, prefix .. key)
  end
end

return entries
