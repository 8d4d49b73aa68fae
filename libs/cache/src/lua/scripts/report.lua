-- Hands a status on in the middle of a reconcile or, given none, tells how the last one went.
-- Reads: the key's record, and the object's entry.
-- Writes: the entries of the reconcile's writes so far, the key's status, and its place in the status queue.
local ahead = require('ahead')
local entries = require('entries')
local handOver = require('hand-over')
local records = require('records')
local workQueue = require('work-queue')

return workQueue.answerEach(function(call)
  for _, write in ipairs(call.writes) do
    ahead.writeThrough(write)
  end
  if not workQueue.isHolder('runs', call) or not handOver.isSameObject(call) then return end
  if call.status then
    handOver.setStatus(call.key, call.status)
    workQueue.enqueue('status', call.item)
  end
  local isPending = records.get(call.key, 'status') ~= false
  return {
    isPending = isPending,
    refusal = records.get(call.key, 'refusal'),
    entry = not isPending and entries.get(call.primary, call.key),
  }
end)
