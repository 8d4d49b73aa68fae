/** The start of every mirror script. `KEYS[1]` is the controller's prefix. */
export const PRELUDE = `
  local function at(name) return KEYS[1] .. ':' .. name end
  local meta = at('meta')
  local function entryOf(kind, key) return redis.call('HGET', at('objects:' .. kind), key) end
  local function versionOf(entry) return string.match(entry, '^%S+') end
  local function uidOf(entry) return string.match(entry, '^%S+ (%S+)') end
  local function isOlder(a, b) return #a < #b or (#a == #b and a < b) end
`;

/** Adds `store`, which keeps an entry and its index members in step. '' removes the entry. */
export const STORE = `
  local function prefixesOf(entry) return entry and string.match(entry, '^[^\\n]*\\n([^\\n]*)') or '' end
  local function store(kind, key, old, new)
    local objects, index = at('objects:' .. kind), at('index:' .. kind)
    if new == '' then redis.call('HDEL', objects, key) else redis.call('HSET', objects, key, new) end
    local before, after = prefixesOf(old), prefixesOf(new)
    if before == after then return end
    for prefix in string.gmatch(before, '[^\\t]+') do redis.call('ZREM', index, prefix .. key) end
    for prefix in string.gmatch(after, '[^\\t]+') do redis.call('ZADD', index, 0, prefix .. key) end
  end
  local function tombstoneOf(kind, key) return at('gone:' .. kind .. ':' .. key) end

  -- Stores the answer to a write, unless the watch has already brought it or something later.
  local function writeThrough(kind, key, entry)
    if redis.call('HEXISTS', meta, 'ready') == 0 then return end
    local old = entryOf(kind, key)
    local known = old and versionOf(old) or redis.call('GET', tombstoneOf(kind, key))
    if not known or isOlder(known, versionOf(entry)) then store(kind, key, old, entry) end
  end
`;
