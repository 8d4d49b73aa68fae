-- Stores what a watch or a list brought, and tells what changed. The one place where that is decided.
-- Reads: the kind's entries and notes, the watch's position, and the records of owners.
-- Writes: the step, the entries, their index and notes, and the position. It empties the `blocked`
--   set of an object that changed, notes a child's change or loss in its owner's record, and clears
--   the record of an object that is gone.
local ahead = require('ahead')
local entries = require('entries')
local pruning = require('pruning')
local records = require('records')
local steps = require('steps')
local store = require('store')

local args, at = store.args, store.at
local get, isOlder = records.get, entries.isOlder

if not steps.advanceTo(args.step) then return end

local kind = args.kind
local positionField = entries.positionField(kind, args.namespace)
local position = redis.call('HGET', entries.meta, positionField) or ''
local isReady = entries.isReady()

local OF_ONE_OBJECT = {
  'status',
  'statusStep',
  'refusal',
  'failure',
  'reported',
  'lostChildren',
  'writeLoop',
  'cleanedUp',
}

local function bodyOf(entry)
  return entry and string.match(entry, '\n.*') or ''
end

local function noteLostChild(owner)
  if owner and entries.get(args.primary, owner) then
    redis.call('HINCRBY', records.of(owner), 'lostChildren', 1)
  end
end

local function noteRemoval(update)
  if args.isPrimary then
    redis.call('HDEL', records.of(update.key), unpack(OF_ONE_OBJECT))
    redis.call('SREM', at('failing'), update.key)
  end
  noteLostChild(update.owner)
end

-- Tells whether someone is writing this object, and will tell at their end whether the change was theirs.
-- The watch often outruns a write's answer.
local function leaveToWriter(update)
  if args.isPrimary then return get(update.key, 'status') ~= false end
  local isPlainChild = args.isOwned and not args.isFiltered and update.entry ~= ''
  local owner = isPlainChild and args.isLive and update.owner
  if not owner or not records.isAlive('runs', get(owner, 'runs:holder')) then return false end
  records.set(owner, 'childVersions', (get(owner, 'childVersions') or '') .. ' ' .. update.version)
  return true
end

-- Tells whether a watch is bringing again what it has brought before.
-- A list always counts, even against a later version, since etcd may have been restored from a backup.
local function isReplay(update, seen)
  if not args.isLive then return false end
  if seen ~= '' then return isOlder(update.version, entries.versionOf(seen)) end
  return update.entry ~= '' and isOlder(update.version, position)
end

-- Stores one update. If it is a change, gives the earlier entries, and whether a write of ours covers it.
local function advance(update)
  local key, version, new = update.key, update.version, update.entry
  local old = entries.get(kind, key)
  if args.isLive and pruning.isPrunedCopy(new, old) then new = old end
  local upTo, how, watched = ahead.get(kind, key)
  local seen = watched or old or ''
  if isReplay(update, seen) then return end
  local isBeforeDelete = version == upTo and how == 'deleted' and new ~= ''
  local isBehind = upTo and version ~= '' and (isOlder(version, upTo) or isBeforeDelete)
  local before = { seen }
  if isBehind then
    ahead.set(kind, key, upTo, how, new)
  else
    if upTo then ahead.remove(kind, key) end
    if upTo and version ~= upTo then before[2] = old or '' end
    if (old or '') ~= new then entries.store(kind, key, old, new) end
    if new == '' and (old or (upTo and args.isPrimary)) then noteRemoval(update) end
  end
  if bodyOf(seen) == bodyOf(new) and bodyOf(before[2] or new) == bodyOf(new) then return end
  return before, how == 'written' and new ~= '' and (isBehind or version == upTo)
end

-- Gives the keys that wanted this object's name for a child, and forgets them.
local function unblock(update)
  local blocked = at('blocked:' .. kind .. ':' .. update.key)
  local keys = args.isOwned and redis.call('SMEMBERS', blocked) or {}
  if #keys > 0 then redis.call('DEL', blocked) end
  -- An object that goes may be the key's own child, which was orphaned when its owner was deleted.
  for _, key in ipairs(update.entry == '' and keys or {}) do
    noteLostChild(key)
  end
  return keys
end

local changes = {}
for index, update in ipairs(args.updates) do
  local before, isCovered = advance(update)
  if before and (isReady or args.isLive) then
    changes[#changes + 1] = {
      at = index - 1,
      before = before,
      unblocked = unblock(update),
      isEcho = isCovered or leaveToWriter(update),
    }
  end
end

local last = args.updates[#args.updates].version
if args.isLive and isOlder(position, last) then
  redis.call('HSET', entries.meta, positionField, last)
end

return { changes = changes, isBusy = records.isAnyWaiting('runs') }
