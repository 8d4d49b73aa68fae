-- Queues the keys that depend on something which has changed.
-- Reads: that thing's `dependents` set.
-- Writes: removes the set, and queues each of its keys in `runs`.
local workQueue = require('work-queue')
local at = require('store').at

return workQueue.answerEach(function(call)
  local dependents = at('dependents:' .. call.subject)
  for _, key in ipairs(redis.call('ZRANGE', dependents, 0, -1)) do
    workQueue.enqueue('runs', { key = key, lane = 'live', trigger = call.trigger })
  end
  redis.call('DEL', dependents)
end)
