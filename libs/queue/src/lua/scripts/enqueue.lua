-- Queues keys.
-- Reads: each key's record, and whether its job exists.
-- Writes: each key's item and job, and the queue's sets of keys.
local workQueue = require('work-queue')

return workQueue.answerEach(function(call)
  for _, item in ipairs(call.items) do
    workQueue.enqueue(call.queue, item)
  end
end)
