-- Holds a key for the status-writer, and gives the status and the Events that wait in its record.
-- Reads: `meta`, the key's record, and the object's entry.
-- Writes: the key's item and holder, and the queue's sets of keys. After a rollback, it clears
--   the step and `ready`.
local entries = require('entries')
local records = require('records')
local steps = require('steps')
local workQueue = require('work-queue')

return workQueue.answerEach(function(call)
  local step, isTrusted = steps.check(call.bounds)
  local key, item = call.key, isTrusted and workQueue.claim(call.queue, call)
  if not item then return { step = step, isTrusted = isTrusted } end
  local status = call.queue == 'status' and records.get(key, 'status')
  return {
    step = step,
    isTrusted = true,
    taken = {
      item = item,
      events = records.get(key, call.queue .. ':events'),
      status = status,
      entry = status and entries.get(call.primary, key),
      isInDoubt = status and steps.isStatusInDoubt(key),
    },
  }
end)
