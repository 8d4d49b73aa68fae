-- The answers to our own writes, which go into the cache ahead of the watch.
-- Such an entry has a note: "VERSION HOW", and then the entry as the watch last brought it. Changes
-- are judged against that, so each is noticed once, whichever role showed it to the cache first.
local entries = require('entries')
local pruning = require('pruning')
local at = require('store').at

local isOlder, versionOf = entries.isOlder, entries.versionOf

local ahead = {}

-- Gives a note's version, whether that was 'written' or 'deleted', and the watched entry.
function ahead.get(kind, key)
  local note = redis.call('HGET', at('ahead:' .. kind), key)
  if note then return string.match(note, '^(%S+) (%S+)\n(.*)$') end
end

function ahead.set(kind, key, version, how, watched)
  redis.call('HSET', at('ahead:' .. kind), key, version .. ' ' .. how .. '\n' .. watched)
end

function ahead.remove(kind, key)
  redis.call('HDEL', at('ahead:' .. kind), key)
end

-- Stores a write's answer, unless the watch has brought that write or something later.
function ahead.writeThrough(write)
  if not entries.isReady() then return end
  local kind, key = write.kind, write.key
  local old = entries.get(kind, key)
  local upTo, _, watched = ahead.get(kind, key)
  if write.how == 'deleted' then
    if not old or isOlder(write.version, versionOf(old)) then return end
  elseif pruning.isPrunedCopy(old, write.entry) then
    return entries.store(kind, key, old, write.entry)
  else
    -- With no entry, a version that the watch has passed belongs to an object that is gone.
    local fields = { entries.positionField(kind, ''), entries.positionField(kind, write.namespace) }
    local positions = redis.call('HMGET', entries.meta, unpack(fields))
    local known = old and versionOf(old) or upTo or positions[1] or positions[2]
    if known and not isOlder(known, write.version) then return end
  end
  ahead.set(kind, key, write.version, write.how, watched or old or '')
  entries.store(kind, key, old, write.entry)
end

return ahead
