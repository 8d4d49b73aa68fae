-- Ends the status-writer's work on a key: clears what was written, and releases the key.
-- While a status waits, the watcher takes any change of status for our own and enqueues nobody. So the
-- status is cleared only together with the reconcile that such a change calls for. If the cache has a
-- version that the caller has not judged, that is given back instead, and the key stays held.
-- Reads: the key's record, the object's entry, and its group.
-- Writes: the entry of the status write, the record, the key's place in its queue and in `runs`, and its group.
local ahead = require('ahead')
local entries = require('entries')
local events = require('events')
local groups = require('groups')
local records = require('records')
local workQueue = require('work-queue')

-- Gives the object's entry, if that is later than the version that the caller has judged.
local function unjudgedEntry(call)
  local entry = call.settledAt ~= '' and entries.get(call.primary, call.key)
  return entry and entries.isOlder(call.settledAt, entries.versionOf(entry)) and entry
end

local function conclude(call, isLatest)
  local queue, key = call.queue, call.key
  if isLatest and call.refusal then records.set(key, 'refusal', call.refusal) end
  if isLatest and call.settledAt then
    redis.call('HDEL', records.of(key), 'status', 'statusStep', 'refusal')
  end
  events.add(queue, key, call.recorded)
  if call.retry then workQueue.markDirty(queue, call.retry) end
  if call.reconcile then workQueue.markDirty('runs', call.reconcile) end
  workQueue.release(queue, key)
end

return workQueue.answerEach(function(call)
  local queue, key = call.queue, call.key
  if call.write then ahead.writeThrough(call.write) end
  if workQueue.isHolder(queue, call) then
    -- A key that is dirty again may have a newer status, so that is left for the next pass.
    local isLatest = not records.get(key, queue .. ':item')
    local unjudged = isLatest and call.settledAt and not call.reconcile and unjudgedEntry(call)
    if unjudged then return unjudged end
    conclude(call, isLatest)
  end
  workQueue.schedule(queue, key)
  -- Even with no reconcile of its own: whoever had this job before may have died before adding one.
  workQueue.schedule('runs', key)
  groups.wakeAfter(key)
end)
