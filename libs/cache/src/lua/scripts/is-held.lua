-- Tells whether a status-writer still holds a key.
-- Reads: the key's holder.
-- Writes: nothing.
local workQueue = require('work-queue')

return workQueue.answerEach(function(call)
  return workQueue.isHolder(call.queue, call)
end)
