-- Takes over one key's status, failure or Events from version 1 of the format.
-- Reads: the key's record.
-- Writes: the record, `failing`, and the key's place in the status queue.
local events = require('events')
local records = require('records')
local workQueue = require('work-queue')
local at = require('store').at

return workQueue.answerEach(function(call)
  local key = call.key
  if call.status then
    records.set(key, 'status', call.status)
    records.set(key, 'statusStep', nil)
  end
  if call.failure then
    records.set(key, 'failure', call.failure)
    redis.call('SADD', at('failing'), key)
    return
  end
  events.add('status', key, call.events)
  workQueue.enqueue('status', { key = key, lane = 'live', trigger = 'upgrade' })
end)
