/** The start of every cache script. `KEYS[1]` is the controller's prefix. */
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
`;

/**
 * An entry that a write's answer has put ahead of the watch has a note: "VERSION HOW", and then the
 * entry as the watch last brought it. Changes are judged against that, so each is noticed once, when
 * the watch brings it, whichever role showed it to the cache first.
 */
export const AHEAD = `
  local function aheadOf(kind, key)
    local note = redis.call('HGET', at('ahead:' .. kind), key)
    if note then return string.match(note, '^(%S+) (%S+)\\n(.*)$') end
  end
  local function setAhead(kind, key, version, how, watched)
    redis.call('HSET', at('ahead:' .. kind), key, version .. ' ' .. how .. '\\n' .. watched)
  end
  local function floorField(kind, namespace) return 'floor:' .. kind .. ':' .. namespace end
`;

// Counting steps exposes a failover to a replica that had not received them all.
export const FENCE = `${PRELUDE}
  local held = redis.call('HMGET', meta, 'epoch', 'step')
  if held[1] ~= ARGV[1] or tonumber(held[2]) ~= ARGV[2] - 1 then return false end
  redis.call('HSET', meta, 'step', ARGV[2])
`;
