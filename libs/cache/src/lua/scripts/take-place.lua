-- Gives a reconcile that has just begun a place in its group, or releases its key to wait for one.
-- Reads: the group's places and line, and the records of the keys in them.
-- Writes: the places and the line. For a key that must wait, its item and holder.
local groups = require('groups')
local records = require('records')
local workQueue = require('work-queue')

return workQueue.answerEach(function(call)
  if not workQueue.isHolder('runs', call) then return end
  local key, item = call.key, call.item
  if groups.takePlace(item, call.group, call.limit, call.now) then return true end
  -- A key that has changed meanwhile may be in another group by now, or be gone.
  local hasChanged = records.get(key, 'runs:item')
  workQueue.markDirty('runs', item)
  workQueue.release('runs', key)
  if hasChanged then
    workQueue.schedule('runs', key)
  else
    redis.call('SADD', records.keysIn('runs', item.lane), key)
  end
  groups.wake(call.group)
end)
