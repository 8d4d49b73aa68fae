-- Ends a reconcile: stores all that it leaves, releases its key, and queues what follows from it.
-- Sending it twice does no harm, so it is repeated until its jobs have been added.
-- Reads: the key's record, the entries of the object and its blockers, and its group.
-- Writes: the entries of the reconcile's writes, the record, `failing`, the blockers' `blocked` sets,
--   the key's place in each queue, and its group.
local ahead = require('ahead')
local entries = require('entries')
local events = require('events')
local groups = require('groups')
local handOver = require('hand-over')
local records = require('records')
local workQueue = require('work-queue')
local at = require('store').at

local get, set, markDirty = records.get, records.set, workQueue.markDirty

-- Tells whether others changed a child while the reconcile ran.
local function hasChangedChild(call)
  local isOwn = {}
  for _, write in ipairs(call.writes) do
    isOwn[write.version] = true
  end
  for version in string.gmatch(get(call.key, 'childVersions') or '', '%S+') do
    if not isOwn[version] then return true end
  end
  return false
end

-- Has the key woken when one of its blockers changes. Tells whether one has already.
local function followBlockers(call)
  local hasChanged = false
  for _, blocker in ipairs(call.blockers) do
    if entries.versionOf(entries.get(blocker.kind, blocker.key) or 'gone') == blocker.version then
      redis.call('SADD', at('blocked:' .. blocker.kind .. ':' .. blocker.key), call.key)
    else
      hasChanged = true
    end
  end
  return hasChanged
end

local function save(call)
  local key, fields = call.key, call.fields
  if call.status then handOver.setStatus(key, call.status) end
  for name, value in pairs(fields) do
    set(key, name, value)
  end
  if fields.failure ~= nil then
    redis.call(fields.failure and 'SADD' or 'SREM', at('failing'), key)
  end
  if call.lostChildren and call.lostChildren == get(key, 'lostChildren') then
    set(key, 'lostChildren', nil)
  end
end

-- Routine Events wait in a queue of their own while keys wait for a worker.
local function leaveToStatusWriter(call)
  local key, isBusy = call.key, records.isAnyWaiting('runs')
  events.add('status', key, call.standingEvents)
  events.add(isBusy and 'events' or 'status', key, call.routineEvents)
  if get(key, 'status') or get(key, 'status:events') then markDirty('status', call.item) end
  if isBusy and call.routineEvents then markDirty('events', call.item) end
end

local function conclude(call)
  if handOver.isSameObject(call) then save(call) end
  leaveToStatusWriter(call)
  if followBlockers(call) or hasChangedChild(call) then markDirty('runs', call.ifOutdated) end
  if call.requeue then markDirty('runs', call.requeue) end
  set(call.key, 'childVersions', nil)
  workQueue.release('runs', call.key)
end

return workQueue.answerEach(function(call)
  for _, write in ipairs(call.writes) do
    ahead.writeThrough(write)
  end
  if workQueue.isHolder('runs', call) then conclude(call) end
  for _, queue in ipairs({ 'status', 'runs', 'events' }) do
    workQueue.schedule(queue, call.key)
  end
  groups.wakeAfter(call.key)
end)
